"""Newton's method inside a box, for many small problems at once."""
