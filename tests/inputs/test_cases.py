"""Invented files, each with the structure of a public one that is easily misread."""

import shlex
import warnings
from argparse import ArgumentParser
from pathlib import Path

import numpy as np
import pytest

from inarreg import InarregError, InarregWarning, read
from inarreg.cli import inspect
from inarreg.cli.reading import read_files
from inarreg.inputs.validate import time_text

N = np.nan
FOLDER = Path(__file__).parent / "files" / "cases"
# The flags; the shape; a series, with its first time and its counts or their sum; and the warning, if any.
CASES = [
    ("week52_in_january.csv", "", (1, 6), "cases", "2016-W50", [3, 1, 40, 5, 0, 6], None),
    ("week52_value_moves.csv", "", (1, 57), "cases", "2015-W51", [2, 7, 8, 9, *[N] * 48, 3, 1, 40, 5, 0], "jump"),
    ("year_month_summary_rows_en.csv", "", (1, 48), "year_month_summary_rows_en", "2011-01-01", 154, None),
    ("cumulative_absent_spike.csv", "--cumulative --zero absent", (2, 5), "Ash", "2021-03-01", [N, 2, 0, 3, 1], None),
    ("sku_rows_transposed.csv", "--series-in-rows", (8, 6), "1", "1", 8, None),
    ("swedish_year_week.csv", "", (2, 5), "Norr", "2020-W52", 10, None),
    ("districts_end_to_end.csv", "", (3, 3), "Storstad / Norr", "2020-W52", [5, 2, 6], None),
    ("districts_end_to_end.csv", "--series Kommun", (3, 3), "Storstad / Norr", "2020-W52", [5, 2, 6], "Stadsdel"),
    ("monash_counts.tsf", "", (3, 8), "T1", "2010-01-01", 14, None),
    ("covariates_as_series.csv", "", (2, 4), "A", "2021-03-01", [3, 0, 1, 2], "--value"),
    ("subtotals.csv", "--zero - --series-in-rows", (4, 8), ".....  VILA A", "1", 11, "sum of other"),
    ("semana_column_as_time.csv", "--zero -", (4, 52), ".....  VILA A", "1", 69, "sum of other"),
    ("weeks_plus_normalized.csv", "--series-in-rows", (4, 4), "P1", "0", 11, None),
    ("eurostat_week99.tsv", "--missing : --missing 2020W99", (4, 4), "F,NR,XA", "2020-W01", [2, 0, 1, 3], None),
    ("negatives_one_by_one.csv", "--negative missing", (2, 4), "Bland", "2021-03-01", [9, 7, N, N], None),
    ("blocks_repeat_names.csv", "", (4, 4), "Males / 0-14", "2021-01-08", [3, 1, 4, 2], None),
    ("header_spaces_body_tabs.txt", "", (1, 5), "observed", "2010-W01", [1, 0, 5, 2, 3], "'state'"),
    ("line_list_sales.csv", "--events --every day --series Item", (2, 14), "Tea", "2021-03-01", 4, None),
    ("years_against_days.xlsx", "", (1, 1461), "years_against_days", "2017-01-01", 36169, None),
    ("years_against_days.xlsx", "--missing X", (1, 1461), "years_against_days", "2017-01-01", 36169, None),
    ("empty_first_and_last_series.csv", "", (5, 8), "Aland", "2001", [N] * 8, None),
    ("empty_first_and_last_series.csv", "--header 5", (5, 8), "Zembla", "2001", [N] * 8, None),
    ("year_month_day_named_oddly.csv", "", (1, 59), "births", "2011-01-01", 2380, None),
    ("year_month_day_named_oddly.csv", "--time year,month,date_of_month", (1, 59), "births", "2011-01-01", 2380, None),
    ("years_among_months.csv", "", (2, 24), "North", "2018-01-01", 80, None),
    ("years_among_months.csv", "--where Region=South", (1, 24), "NumValue", "2018-01-01", 100, None),
    ("counts_and_rates_by_unit.tsv", "--where unit=NR", (4, 6), "A,K01,NR,XA", "2015", 52, None),
    ("hour_stamps.json", "", (1, 18), "views", "2016-01-01", 524, None),
    ("epoch_before_1971.json", "", (1, 12), "n", "1969-07-01", 33, None),
    ("columns_beside_a_list.json", "--sheet cases,deaths", (2, 6), "deaths", "0", [0, 1, 0, 0, 2, 1], None),
    ("two_tables.zip", "--sheet licences_issued.csv", (1, 12), "n", "1", 21, None),
    ("r_repeated_names.rds", "", (2, 8), "cases (2)", "1", 37, "duplicate name"),
    ("r_matrix_column.rds", "", (3, 8), "by.south", "1", 45, None),
    ("r_xts.rds", "", (1, 8), "cases", "2020-01-01", 31, None),
]  # fmt: skip


def parsed(name, flags):
    parser = ArgumentParser()
    inspect.configure(parser)
    return parser.parse_args([str(FOLDER / name), *shlex.split(flags)])


@pytest.mark.parametrize(("name", "flags", "shape", "series", "start", "expected", "warning"), CASES)
def test_the_right_reading(name, flags, shape, series, start, expected, warning):
    with pytest.warns(InarregWarning, match=warning) if warning else warnings.catch_warnings():
        counts = read_files(parsed(name, flags)).counts
    assert (counts.shape, time_text(counts.time.values[0])) == (shape, start)
    own = counts.sel(series=series)
    np.testing.assert_array_equal(own if isinstance(expected, list) else own.sum(), expected)


@pytest.mark.filterwarnings("ignore::inarreg.InarregWarning")
@pytest.mark.parametrize(("name", "flags"), [case[:2] for case in CASES])
def test_inspect_prints_the_options_that_give_its_reading(name, flags, capsys):
    inspect.run(parsed(name, flags))
    printed = capsys.readouterr().out.split("As options: ")[1].splitlines()[0]
    assert "-time" in printed or "--series-in-rows" in printed
    assert read_files(parsed(name, printed)).counts.equals(read_files(parsed(name, flags)).counts)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("sku_rows_transposed.csv", "either may be the time"),
        ("negatives_one_by_one.csv", "'-2'.*'-13', '-5'.*--negative missing"),
        ("eurostat_week99.tsv", "--missing 2020W99"),
        ("counts_and_rates_by_unit.tsv", "happen to be whole. Give `--where unit=NR`"),
        ("columns_beside_a_list.json", "--sheet cases,deaths.*--sheet updates"),
        ("two_tables.zip", "--sheet licences_issued.csv.*--sheet staff.csv"),
        ("repeated_cells.ods", "past the limit of 10,000,000 bytes"),
        ("line_list_sales.csv", "list of events(?!.*--no-time).*--events --every day --series Item"),
    ],
)
def test_the_question_that_is_asked(name, message):
    with pytest.raises(InarregError, match=message):
        read(FOLDER / name)
