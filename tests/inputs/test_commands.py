"""What the command line says about a reading."""

import inspect as signatures
from argparse import ArgumentParser

import pytest

from inarreg import read
from inarreg.cli import inspect
from inarreg.cli.reading import read_counts


@pytest.fixture
def args(tmp_path):
    path = tmp_path / "cases.csv"
    path.write_text("Cases\nweek;north;south;rate\n2020-W04;5;-;0,5\n2020-W02;0;2;1,5\n2020-W01;3;1;2\n")
    parser = ArgumentParser()
    inspect.configure(parser)
    return parser.parse_args(["--zero", "-", str(path)])


def test_a_reading_is_summed_up_on_standard_error(args, capsys):
    assert read_counts(args).shape == (2, 4)
    out, err = capsys.readouterr()
    assert out == ""
    assert err.startswith("Read 2 series x 4 periods (2020-W01 to 2020-W04) from cases.csv.\n")
    assert all(part in err for part in ("column 'rate' (a rate)", "time order", "first at 2020-W03"))


def test_inspect_shows_the_layout_and_every_series(args, capsys):
    inspect.run(args)
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {
        "separator semicolon",
        "header line 2",
        "step ISO weeks",
        "left out column 'rate': a rate",
    } <= set(lines)
    assert lines[-2:] == ["north 3 1 1 8 5 3 0 NA 5", "south 3 1 1 3 2 1 2 NA 0"]


def test_flags_and_keywords_are_alike(args):
    # --only picks from what was read, as `.sel(series=...)` does.
    assert set(vars(args)) - {"files", "no_time", "only"} == set(signatures.signature(read).parameters) - {
        "source"
    }
