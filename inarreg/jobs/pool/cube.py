"""The cube of a pooled panel. docs/cube.md describes it."""

from inarreg.archive.layout import STATUS, Layout, Variable
from inarreg.jobs.scan.cube import DESIGN_OPTIONS, SIZES

_ONE = ("hypothesis",)

POOL = Layout(
    "pool",
    {
        "pvalue": Variable(_ONE, "p-value for the whole panel"),
        "statistic": Variable(_ONE, "squared length of the mean score, in standard errors"),
        "df": Variable(_ONE, "degrees of freedom"),
        "nseries": Variable(_ONE, "series pooled"),
        "agreement_pvalue": Variable(_ONE, "p-value for the series sharing one variance ratio"),
        "status": Variable(_ONE, STATUS),
        **{name: Variable(("hypothesis", "component"), words) for name, words in SIZES.items()},
        "doubted": Variable((), "series with a sign of a wrong mean"),
    },
    DESIGN_OPTIONS,
    long_names={},
)
