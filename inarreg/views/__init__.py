"""Cubes in, something to read out."""
