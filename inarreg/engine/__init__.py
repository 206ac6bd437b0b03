"""The engine: labelled counts and hypotheses in, cubes out, chunk by chunk."""
