"""One orbit's prediction: its rows, their columns, and the formats that they are written in."""
