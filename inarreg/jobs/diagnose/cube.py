"""The cube that `diagnose` makes. docs/fit.md describes it."""

from inarreg.archive.layout import COUNTS, Layout, Variable
from inarreg.jobs.fit.cube import CHOSEN_MODEL, FIT_OPTIONS

DIAGNOSTICS = Layout(
    "diagnostics",
    {
        "log_score": Variable(("series",), "mean logarithmic score"),
        "ranked_probability_score": Variable(("series",), "mean ranked probability score"),
        "residual_mean": Variable(("series",), "mean of the Pearson residuals"),
        "residual_variance": Variable(("series",), "variance of the Pearson residuals"),
        "ljung_box_pvalue": Variable(("series",), "p-value of the Ljung-Box test on the Pearson residuals"),
        "nobs": Variable(("series",), "rows used"),
        **CHOSEN_MODEL,
        "fitted": Variable(("series", "time"), "conditional mean"),
        "baseline_level": Variable(("series", "time"), "mean count that the baseline implies", needed=False),
        "residual": Variable(("series", "time"), "Pearson residual"),
        "acf": Variable(("series", "lag"), "autocorrelation of the Pearson residuals"),
        "pit": Variable(("series", "bin"), "density of the non-randomised probability integral transform"),
        "counts": COUNTS,
    },
    FIT_OPTIONS,
    long_names={"lag": "periods apart", "bin": "middle of the bin"},
)
