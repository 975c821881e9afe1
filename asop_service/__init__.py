"""Orbit prediction to a metre in milliseconds."""
