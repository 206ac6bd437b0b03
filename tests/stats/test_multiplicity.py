import pytest

from inarreg.stats.multiplicity import replicates_needed


@pytest.mark.parametrize(
    ("series", "method", "needed"),
    [(1, "by", 19), (3, "none", 19), (3, "bh", 59), (3, "holm", 59), (3, "by", 109)],
)
def test_the_replicates_that_a_lone_discovery_needs(series, method, needed):
    """The least p-value is 1 / (replicates + 1). Among three series `by` multiplies it by 3 (1 + 1/2 + 1/3)."""
    assert replicates_needed(series, method, 0.05) == needed
