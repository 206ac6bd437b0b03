"""Forecasts from past origins, scored against the counts that came."""
