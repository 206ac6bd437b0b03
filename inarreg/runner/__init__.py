"""Chunks, workers, checkpoints and progress. It runs any job, and knows none."""
