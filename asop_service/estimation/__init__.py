"""Orbit determination: measurement models, first guesses and least squares."""
