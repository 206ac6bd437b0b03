"""The bar, under the name by which `jobs/fit` imports it."""

from inarreg.progress import bar

__all__ = ["bar"]
