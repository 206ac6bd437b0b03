"""The second and third stages of reading: cells to a plan, and the plan, once checked, to counts."""
