"""Element sets and the conversions between them."""
