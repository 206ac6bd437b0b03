"""Third-party files give the readings that their sources state."""

import numpy as np
import pandas as pd
import pytest

from inarreg import InarregWarning, read


def test_clean_files_match_pandas(reference_dir):
    paths = sorted((reference_dir / "data/clean").glob("*.csv"))
    assert paths
    for path in paths:
        counts, frame = read(path), pd.read_csv(path, index_col=0)
        assert counts.series.values.tolist() == list(frame)
        np.testing.assert_array_equal(counts, frame.T)


@pytest.mark.parametrize(
    ("name", "shape", "series", "total"),
    [
        ("cdc_WHO_NREVSS_Clinical_Labs.csv", (30, 239), "Region 1 / TOTAL A", 38310),
        ("rki_IfSG_RSVfaelle.tsv", (24, 159), "Bremen / 00+", 838),
        ("gold_westgren.csv", (1, 370), "counts", 574),
        ("earthquakes.txt", (1, 107), "earthquakes", 2072),
        ("chicago_crime.csv", (552, 72), "552", 65),
        ("counts_flu_BYBW.txt", (140, 416), "9162", 1753),
        ("hungary_chickenpox.csv", (20, 522), "BUDAPEST", 52850),
    ],
)
def test_raw_files_need_no_options(reference_dir, name, shape, series, total):
    counts = read(reference_dir / "data/raw" / name)
    assert (counts.shape, counts.sel(series=series).sum()) == (shape, total)
    assert counts.notnull().all()


def test_survstat_leads_through_its_empty_cells_and_future_weeks(reference_dir):
    path = reference_dir / "data/raw/rki_survstat_measles_utf16.csv"
    with pytest.warns(InarregWarning, match="--zero empty"):
        assert read(path).shape == (17, 1096)
    with pytest.warns(InarregWarning, match="--until"):
        assert read(path, zero="empty")[:, 1056:].isnull().all()
    counts = read(path, zero="empty", until="2021-w12")
    assert (counts.shape, counts.sel(series="Bavaria").sum()) == ((17, 1056), 7181)
    assert counts.notnull().all()
