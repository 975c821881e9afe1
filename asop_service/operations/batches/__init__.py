"""Many orbits with the same settings: in memory, as a stream, or into a folder."""
