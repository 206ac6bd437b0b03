"""The real series that ship with the package."""

import tomllib

import xarray as xr

from inarreg.errors import unknown
from inarreg.inputs.read import read
from inarreg.shipped import shipped


def example(name: str) -> xr.DataArray:
    """`discoveries`, `coal`, `van_drivers` or `strikes`, as (series, time). `attrs["credit"]` gives its source."""
    folder = shipped("examples")
    credits = tomllib.loads((folder / "credits.toml").read_text(encoding="utf-8"))
    if name not in credits:
        raise unknown("example", name, credits)
    return read(folder / f"{name}.csv").assign_attrs(credit=credits[name])
