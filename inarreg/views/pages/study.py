"""The page of a study."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from inarreg.archive.provenance import options_of
from inarreg.jobs.study.cube import STUDY
from inarreg.jobs.study.monte_carlo_error import wilson_interval
from inarreg.views.pages.page import picture
from inarreg.views.plots.power import MOST_PANELS, power_curves
from inarreg.views.text.study import study_text

_CURVES = (
    "A panel for each truth and hypothesis. Where the hypothesis is true (size), the rate should stay near the "
    "dashed level, on a square-root scale. Elsewhere the rate is the power."
)


def build(cube: xr.Dataset, _level: float) -> dict[str, object]:
    """A study has its own levels, and all of them are shown."""
    cube = STUDY.whole(cube)
    levels = sorted(cube.level.values.tolist(), reverse=True)
    drawn = _drawn(cube)
    return {
        "sizes": dict(cube.sizes),
        "replicates": options_of(cube)["replicates"],
        "findings": {f"{level:g}": list(_findings(cube.sel(level=level))) for level in levels},
        "pictures": [
            picture(
                f"Rejection rates at level {level:g}", _CURVES, power_curves, drawn, stacks=False, level=level
            )
            for level in drawn.level.values.tolist()[::-1]
        ],
        "drawn": dict(drawn.sizes),
        "tables": study_text(cube),
    }


def _drawn(cube: xr.Dataset) -> xr.Dataset:
    """As much as `MOST_PANELS` panels hold in all: the first hypotheses and truths, at the highest levels."""
    cube = cube.isel(hypothesis=slice(MOST_PANELS))
    cube = cube.isel(truth=slice(MOST_PANELS // cube.sizes["hypothesis"]))
    levels = MOST_PANELS // (cube.sizes["truth"] * cube.sizes["hypothesis"])
    return cube.sortby("level").isel(level=slice(-levels, None))


def _findings(cube: xr.Dataset) -> Iterator[tuple[str, list[str]]]:
    for test in cube.test.values:
        part = cube.sel(test=test)
        sentences = [_size(part), _power(part), _voids(part)]
        yield test, [sentence for sentence in sentences if sentence]


def _rates(part: xr.Dataset, *, true: bool) -> np.ndarray:
    rates = part.rejection_rate.where(part.is_true == true).values
    return rates[~np.isnan(rates)]


def _spread(rates: np.ndarray) -> str:
    return f"{rates.min():.3f}" + (f" to {rates.max():.3f}" if rates.max() > rates.min() else "")


def _size(part: xr.Dataset) -> str | None:
    if not len(rates := _rates(part, true=True)):
        return None
    low, high = (end.where(part.is_true == 1) for end in wilson_interval(part))
    above, below = int((low > part.level).sum()), int((high < part.level).sum())
    return (
        f"True hypotheses are rejected at a rate of {_spread(rates)}. The 95% Monte Carlo interval lies above the "
        f"level in {above:,} of {len(rates):,} cases and below it in {below:,}; chance alone puts about 1 in 40 "
        "on each side."
    )


def _power(part: xr.Dataset) -> str | None:
    if not len(rates := _rates(part, true=False)):
        return None
    power = options_of(part)["power"]
    return (
        f"False hypotheses are rejected at a rate of {_spread(rates)}, which reaches {power:g} in "
        f"{(rates >= power).sum():,} of {len(rates):,} cases."
    )


def _voids(part: xr.Dataset) -> str | None:
    most = float(part.void_share.max())
    return (
        f"Up to {100 * most:.3g}% of a case's series have no p-value, and are left out of its rate."
        if most
        else None
    )
