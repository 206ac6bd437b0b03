"""Test the thinning operator and innovation law of INAR models for count time series.

The names in `__all__` are the public interface; the modules that hold them are not.
They load on first use, so that `inarreg --help` imports no numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from inarreg.errors import InarregError, InarregWarning

if TYPE_CHECKING:
    from inarreg.inputs.read import read

__version__ = "0.1.0"

_HOMES = {
    "read": "inputs.read",
}

__all__ = ["InarregError", "InarregWarning", "read"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'inarreg' has no attribute {name!r}")
    return getattr(import_module(f"inarreg.{_HOMES[name]}"), name)
