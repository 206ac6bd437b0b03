"""The attributes that say what a cube is and how to make it again."""

import json
import platform
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from typing import Any

import xarray as xr

from inarreg import __version__
from inarreg.archive.encoding import storable
from inarreg.errors import InarregError
from inarreg.registry.family import Family
from inarreg.registry.plugins import provider
from inarreg.registry.testspec import Test

FORMAT_VERSION = 3
_RECORDS = {"options": object, "plugins": dict, "versions": str, "revisions": int}


def provenance(
    kind: str,
    title: str,
    options: Mapping[str, object],
    revisions: Mapping[str, int],
    *,
    seed: int | None = None,
    families: Iterable[Family] = (),
    tests: Iterable[Test] = (),
    source: str | None = None,
) -> dict[str, Any]:
    """netCDF attributes hold no bool, None, dict or huge integer, so structures are JSON and seeds text."""
    plugins = {
        "families": {f.name: provider(f) for f in families},
        "tests": {t.name: provider(t) for t in tests},
    }
    attributes = {
        "Conventions": "CF-1.11",
        "title": title,
        "history": history_line(kind),
        "source": storable(source or "counts in memory"),
        "inarreg_cube": kind,
        "inarreg_format": FORMAT_VERSION,
        "options": json.dumps(options, sort_keys=True),
        "plugins": json.dumps(plugins, sort_keys=True),
        "revisions": json.dumps(revisions, sort_keys=True),
        "versions": _versions(),
    }
    return attributes if seed is None else attributes | {"seed": str(seed)}


def history_line(action: str) -> str:
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} inarreg {__version__}: {action}"


def options_of(cube: xr.Dataset) -> dict[str, Any]:
    return record_of(cube, "options")


def record_of(cube: xr.Dataset, name: str) -> dict[str, Any]:
    """One of the attributes that are JSON. Empty if the cube has lost it."""
    try:
        record = json.loads(cube.attrs.get(name, "{}"))
    except (TypeError, ValueError):
        record = None
    if not isinstance(record, dict) or not all(isinstance(each, _RECORDS[name]) for each in record.values()):
        raise InarregError(
            f"the cube's `{name}` attribute is not the JSON that inarreg wrote: restore it, or make the cube again"
        )
    return record


def seed_of(cube: xr.Dataset) -> int:
    if not str(cube.attrs.get("seed")).isdecimal():
        raise InarregError("the cube has lost its `seed` attribute: restore it, or make the cube again")
    return int(cube.attrs["seed"])


def kind_of(cube: object, *wanted: str) -> str:
    """Whether a cube is a scan, a study or another kind, refusing any that is not `wanted`."""
    if not isinstance(cube, xr.Dataset) or "inarreg_cube" not in cube.attrs:
        raise InarregError(
            "expected a cube: an xarray Dataset from inarreg, with its attributes. "
            "Use inarreg.load for a file, and keep_attrs=True in xarray operations"
        )
    kind = str(cube.attrs["inarreg_cube"])
    if wanted and kind not in wanted:
        raise InarregError(f"this is a {kind} cube: give one made by {' or '.join(wanted)}")
    return kind


@cache
def _versions() -> str:
    libraries = {name: version(name) for name in ("numba", "numpy", "scipy", "sympy", "xarray")}
    return json.dumps({"inarreg": __version__, "python": platform.python_version(), **libraries})
