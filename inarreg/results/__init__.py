"""Cubes: their layout, their netCDF archive, and the tables, plots and pages made from them."""
