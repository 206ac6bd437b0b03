"""Cubes as HTML pages."""
