"""The two-stage M-estimator, for any conditional mean, variance and losses."""
