"""Residual diagnostics of fitted models."""
