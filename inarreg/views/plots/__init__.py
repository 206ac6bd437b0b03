"""Pictures of cubes. `inarreg.plot` holds the public ones."""
