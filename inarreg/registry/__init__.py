"""Families, tests and hypotheses: what they are, where they come from, how they are written."""
