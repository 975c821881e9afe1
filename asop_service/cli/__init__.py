"""The `asop` command."""
