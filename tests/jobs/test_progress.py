"""The line that says what is being done, and how far it has come."""

import sys
import time
import warnings

import pytest

from inarreg import progress


@pytest.fixture
def wait_for(monkeypatch, capsys):
    """Waits, as at a terminal, until a line with all these words is drawn. Gives what was written."""
    monkeypatch.setattr(progress, "_is_watched", lambda: True)
    monkeypatch.setattr(progress, "_SECONDS_BEFORE_THE_LINE", 0.001)
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_DRAWINGS", 0.001)

    def wait(*words):
        drawn = ""
        for _ in range(3000):
            drawn += capsys.readouterr().err
            if any(all(word in line for word in words) for line in drawn.split("\r")):
                return drawn
            time.sleep(0.005)
        raise AssertionError(f"{words} are not in {drawn[-200:]!r}")

    return wait


def test_steps_within_steps():
    heard = []
    with progress.measured(8, heard.append):
        for outer in progress.through("ab"):
            for _ in progress.through("xy" if outer == "a" else ""):
                progress.creep(0.25)
    assert heard == [0.5, 1.5, 0.5, 1.5, 4]


def test_the_line_is_drawn_while_nothing_finishes_and_wiped_at_the_end(wait_for, capsys):
    with progress.stage("reading a\x1b.csv"):
        wait_for("reading a?.csv, 00:0", "gone")
        with progress.stage("x" * 200), progress.bar(4, 1) as hear:
            assert max(map(len, wait_for("xxx...", "25%").split("\r"))) < 80
            hear(2)
            wait_for("75%", "to go")
    assert capsys.readouterr().err.endswith(" \r")


def test_the_jobs_of_several_steps_share_one_bar(wait_for):
    with progress.steps(4) as begin:
        begin("first")
        begin("second")
        with progress.task("checking"):
            progress.creep(0.9)
            wait_for("second: checking", "25%")
        with progress.stage("fitting"), progress.bar(10) as hear:
            hear(4)
            wait_for("second: fitting", "35%")
        begin("third")
        wait_for("third", "50%")


def test_a_warning_gets_a_line_of_its_own(wait_for):
    with warnings.catch_warnings(action="always"):
        warnings.showwarning = lambda message, *_: print(message, file=sys.stderr)
        with progress.stage("waiting"):
            wait_for("waiting")
            warnings.warn("look", stacklevel=1)
            assert " \rlook\n" in wait_for("look")


def test_neither_a_worker_nor_a_short_wait_draws(wait_for, monkeypatch, capsys):
    with progress.measured(1, lambda _: None), progress.stage("in a worker"):
        time.sleep(0.05)
    monkeypatch.setattr(progress, "_SECONDS_BEFORE_THE_LINE", 600)
    with progress.task("short"):
        time.sleep(0.05)
    assert capsys.readouterr().err == ""


def test_a_command_may_print_while_the_line_is_shown(wait_for):
    with progress.command():
        wait_for("working")
        print("Read 3 series.", file=sys.stderr)
        assert " \rRead 3 series." in wait_for("Read")
        with progress.stage("fitting"):
            wait_for("fitting")
