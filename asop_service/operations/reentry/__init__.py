"""The reentry job, from an orbit or from a history of element sets."""
