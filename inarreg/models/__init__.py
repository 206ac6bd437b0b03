"""The general conditional model."""
