import numpy as np
import pytest

import inarreg
from inarreg import InarregError
from inarreg.views.text.scan import scan_text

GRID = [f"zj(gamma={gamma / 10})/poisson" for gamma in (5, 0, 2, 7, 8, 9)]


def cube_with(pvalues, adjusted=None):
    cube = inarreg.scan(inarreg.example("discoveries"), GRID, tests="score")
    cube.pvalue[0, :, 0], cube.pvalue_adjusted[0, :, 0] = pvalues, adjusted or pvalues
    return cube


def test_what_survives_is_ranked_and_leaves_out_void_cells():
    cube = cube_with([0.2, 0.05, 0.9, np.nan, 0.03, 0.001], [0.3, 0.05, 0.9, np.nan, 0.06, 0.01])
    assert inarreg.surviving(cube) == {"discoveries": [GRID[2], GRID[0], GRID[4]]}
    assert inarreg.surviving(cube.isel(series=0), adjusted=False) == {"discoveries": [GRID[2], GRID[0]]}
    row = inarreg.confidence_sets(cube).loc["discoveries", "zj(gamma=*)/poisson"]
    assert row.tolist() == ["gamma", [0.2, 0.5], [0, 0.8, 0.9], [0.7]]
    assert "95% confidence set for gamma in zj(gamma=*)/poisson: 0.2, 0.5" in scan_text(cube)


def test_confidence_sets_cover_the_truth_and_little_else():
    counts = inarreg.simulate("zj(gamma=0.5)/poisson", means=[0.5, 1], n=500, paths=600, rng=0)
    sets = inarreg.confidence_sets(inarreg.scan(counts, GRID, tests="score")).not_rejected
    assert 0.92 < np.mean([0.5 in values for values in sets]) < 0.98
    assert not any(0 in values for values in sets)


def test_other_causes_are_named_only_where_there_is_a_sign_of_them():
    cube = cube_with([0.01] * 5 + [np.nan])
    cube.status.values[:] = 0
    assert "Every hypothesis is rejected, with no sign" in scan_text(cube) and "doubt" not in scan_text(cube)
    cube.status.values[:] = inarreg.Status.AUTOCORRELATED
    assert "In doubt: the counts show autocorrelation" in scan_text(cube)
    assert "Every hypothesis" not in scan_text(cube_with([0.01] * 5 + [0.5]))


@pytest.mark.parametrize(
    ("options", "message"), [({"level": 5}, "between 0 and 1"), ({"test": "wald"}, "unknown test")]
)
def test_bad_options(options, message):
    with pytest.raises(InarregError, match=message):
        inarreg.surviving(cube_with([0.5] * 6), **options)
