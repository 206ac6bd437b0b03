"""The cube of a scan. docs/cube.md describes it."""

import json
from collections.abc import Sequence

import xarray as xr

from inarreg.archive.layout import COUNTS, STATUS, Layout, Variable, is_list_of, is_whole
from inarreg.archive.merge import union
from inarreg.archive.provenance import options_of
from inarreg.jobs.baselines.variables import LONG_NAMES, baseline_variables
from inarreg.limits import MAX_LAG, MAX_SEASON
from inarreg.stats import multiplicity

CELL = ("series", "hypothesis", "test")
_COMPONENT = ("series", "component")
_CLAIM = ("series", "hypothesis", "component")
SIZES = {
    "variance_ratio": "estimated variance over that which the hypothesis implies",
    "variance_ratio_low": "lower end of the variance ratio's 95 % interval",
    "variance_ratio_high": "upper end of the variance ratio's 95 % interval",
    "signed_score": "standard normal score, positive for more variance than the hypothesis implies",
}

DESIGN_OPTIONS = {"lags": is_list_of(is_whole(1, MAX_LAG)), "season": is_whole(1, MAX_SEASON)}

SCAN = Layout(
    "scan",
    {
        "statistic": Variable(CELL, "test statistic", needed=False),
        "df": Variable(CELL, "degrees of freedom", needed=False),
        "pvalue": Variable(CELL, "p-value"),
        "pvalue_adjusted": Variable(CELL, "p-value adjusted across series"),
        "pvalue_asymptotic": Variable(CELL, "p-value without the bootstrap", needed=False),
        "replicates": Variable(CELL, "usable bootstrap replicates", needed=False),
        "status": Variable(CELL, STATUS),
        "mu": Variable(_COMPONENT, "least-squares mean", needed=False),
        "mu_se": Variable(_COMPONENT, "standard error of mu", needed=False),
        "sigma2": Variable(_COMPONENT, "least-squares variance", needed=False),
        "sigma2_se": Variable(_COMPONENT, "standard error of sigma2", needed=False),
        "mu_sigma2_cov": Variable(_COMPONENT, "covariance of mu and sigma2", needed=False),
        "kappa": Variable(
            ("series", "hypothesis", "component"), "variance that the hypothesis implies", needed=False
        ),
        "shape_value": Variable(
            (*_CLAIM, "parameter"), "estimated shape parameter", needed=False, tolerance=1e-3
        ),
        **{
            name: Variable(_CLAIM, words, needed=False, tolerance=1e-4, of_test="score")
            for name, words in SIZES.items()
        },
        "nobs": Variable(("series",), "rows used", needed=False),
        "suspected": Variable(("series",), "terms of a baseline that the residuals call for", needed=False),
        **baseline_variables(),
        "counts": COUNTS,
        "variance_formula": Variable(
            ("hypothesis", "component"),
            "variance as a function of the mean",
            needed=False,
            is_coordinate=True,
        ),
    },
    DESIGN_OPTIONS
    | {
        "bootstrap": is_whole(0),
        "early_stopping": lambda value: isinstance(value, bool),
        "adjust": lambda value: isinstance(value, str) and value in multiplicity.METHODS,
    },
    long_names=LONG_NAMES | {"parameter": "name of the shape parameter"},
)


def merged_scans(cubes: Sequence[xr.Dataset], adjust: str | None) -> xr.Dataset:
    merged = union(cubes, SCAN, remade=("adjust", "pvalue_adjusted"))
    merged = merged.sortby("parameter") if "parameter" in merged.dims else merged
    method = multiplicity.method_named(adjust or options_of(merged)["adjust"])
    merged["pvalue_adjusted"].values = multiplicity.adjust(merged.pvalue.values, method)
    return merged.assign_attrs(options=json.dumps(options_of(merged) | {"adjust": method}, sort_keys=True))
