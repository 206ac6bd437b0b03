"""A baseline as every job takes it.

`plan.prepared` turns the options into a `Plan`, and the counts into ones that carry its covariates. For a block,
`groups.groups_of` gives sets of series with their design columns. `record` has the cube's variables, and
evaluates a stored baseline at any periods.
"""
