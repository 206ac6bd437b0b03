"""Chunks, workers and checkpoints. It runs any job, and knows none."""
