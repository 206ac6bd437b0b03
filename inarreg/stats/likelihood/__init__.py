"""The transition law G_eps(s) * prod G_i(s)^Z_{t-i}: its likelihood, its diagnostics and its forecasts.

numba's cache notices a change only in a kernel's own file: after editing one here, delete this __pycache__.
"""
