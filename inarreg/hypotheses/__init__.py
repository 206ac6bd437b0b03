"""What users write to name a model: hypotheses, catalogs of them, and a baseline's terms."""
