"""The forces, each written once and used by every method."""
