"""Likelihood fits, with their checks and forecasts."""
