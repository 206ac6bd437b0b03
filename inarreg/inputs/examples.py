"""The real series that ship with the package."""

import tomllib

import xarray as xr

from inarreg.errors import unknown
from inarreg.inputs.read import read
from inarreg.shipped import shipped


def example(name: str) -> xr.DataArray:
    """Load one of the real count series that ship with the package.

    Parameters
    ----------
    name
        "discoveries", "coal", "van_drivers" or "strikes".

    Returns
    -------
    xarray.DataArray
        Counts by (series, time), as `read` gives them. The attribute ``credit`` names their source.

    Examples
    --------
    >>> import inarreg
    >>> dict(inarreg.example("discoveries").sizes)
    {'series': 1, 'time': 100}
    """
    folder = shipped("examples")
    credits = tomllib.loads((folder / "credits.toml").read_text(encoding="utf-8"))
    if name not in credits:
        raise unknown("example", name, credits)
    return read(folder / f"{name}.csv").assign_attrs(credit=credits[name])
