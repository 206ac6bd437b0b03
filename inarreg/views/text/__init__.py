"""Cubes as text for a terminal."""
