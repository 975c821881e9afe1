"""Follows a decay for years: the mean orbit in steps of days, and the true one at either end."""
