"""The cube of a study. docs/studies.md describes it."""

from inarreg.archive.layout import Layout, Variable, is_list_of, is_whole

_RATE = ("truth", "n", "hypothesis", "test", "level")

STUDY = Layout(
    "study",
    {
        "rejection_rate": Variable(_RATE, "share rejected of the series that have a p-value"),
        "rejection_rate_se": Variable(_RATE, "Monte Carlo standard error"),
        "uncautioned_rate": Variable(_RATE, "share rejected with no sign of a wrong mean", needed=False),
        "caution_share": Variable(_RATE[:-1], "share with a sign of a wrong mean", needed=False),
        "void_share": Variable(_RATE[:-1], "share of series with no p-value"),
        "n_needed": Variable(("truth", *_RATE[2:]), "length at which the rejection rate reaches the power"),
        "is_true": Variable(("truth", "hypothesis"), "1 where the hypothesis names the truth's families"),
        "published": Variable(("truth", "n"), "published rejection rate", needed=False),
    },
    {
        "bootstrap": is_whole(0),
        "replicates": is_whole(1),
        "lengths": is_list_of(is_whole(1)),
        "power": lambda value: isinstance(value, float),
    },
    long_names={
        "truth": "simulated model and its means",
        "n": "series length",
        "level": "significance level",
    },
)
