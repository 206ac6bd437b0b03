"""Least squares, and the tests that rest on conditional moments."""
