"""Cubes and their files: layout, provenance, merging and safe writing. It knows no kind of cube."""
