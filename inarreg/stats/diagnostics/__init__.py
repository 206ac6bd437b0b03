"""Residual diagnostics: autocorrelation, outliers, and trends, shifts or cycles that the mean lacks."""
