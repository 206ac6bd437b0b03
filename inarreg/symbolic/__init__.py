"""A plugin's sympy formulas: checked, differentiated and compiled."""
