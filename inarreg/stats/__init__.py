"""Numerics: arrays in, arrays out. No xarray, files or printing."""
