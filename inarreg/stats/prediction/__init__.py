"""Predictive distributions of a fitted model, and their calibration."""
