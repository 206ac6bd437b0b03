"""Tests of hypotheses on series."""
