"""The former home of stats/inversion.py."""

from inarreg.stats.inversion import MOST_CELLS, TOLERABLE, Distributions, TooWide, inverted

__all__ = ["MOST_CELLS", "TOLERABLE", "Distributions", "TooWide", "inverted"]
