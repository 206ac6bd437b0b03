"""An innovation whose mean moves: lambda_t = exp(b'x_t + offset_t)."""
