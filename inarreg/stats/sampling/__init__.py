"""Random paths, and the bootstrap."""
