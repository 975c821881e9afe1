"""Shares a list of independent jobs among the cores of this machine, or the workers of a Dask cluster."""
