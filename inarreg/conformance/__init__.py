"""Checking that the parts which a family declares agree with each other."""
