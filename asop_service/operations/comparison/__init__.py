"""Differences between two orbits, and the budget of what moves one."""
