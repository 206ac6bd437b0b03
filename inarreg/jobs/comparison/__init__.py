"""What a backtest found: its cube, the ranking of its models, and the fit of the best for a forecast."""
