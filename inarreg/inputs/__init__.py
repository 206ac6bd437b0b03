"""Files and in-memory objects, turned into counts labelled (series, time)."""
