"""The transition law G_eps(s) * prod G_i(s)^Z_{t-i}: its likelihood, its diagnostics and its forecasts."""
