"""Several files are replaced together or not at all."""

import signal
from pathlib import Path

import pytest

from inarreg import InarregError
from inarreg.archive.output import replacing_together

OLD = {"a.nc": "old", "stale.nc": "old", "mine.txt": "old"}
NEW = {"a.nc": "new", "b.html": "new", "mine.txt": "old"}


@pytest.fixture
def folder(tmp_path):
    for name, text in OLD.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def contents(folder):
    return {file.name: file.read_text() for file in folder.iterdir()}


def write(folder, error=None):
    targets = {name: folder / name for name in ("a.nc", "b.html")}
    with replacing_together(targets, remove=[folder / "stale.nc", folder / "absent.nc"]) as staged:
        for name, path in staged.items():
            assert path.suffix == Path(name).suffix
            path.write_text("new")
        if error:
            raise error(f"no room for {path}")


def test_all_are_replaced(folder):
    write(folder)
    assert contents(folder) == NEW


@pytest.mark.parametrize("error", [InarregError, OSError])
def test_a_failed_write_replaces_none_and_names_the_target(folder, error):
    with pytest.raises(InarregError) as caught:
        write(folder, error)
    assert f"no room for {folder / 'b.html'}" in str(caught.value) and contents(folder) == OLD


@pytest.mark.parametrize("is_ctrl_c", [False, True])
@pytest.mark.parametrize("at", range(4))
def test_trouble_between_two_renames(folder, monkeypatch, at, is_ctrl_c):
    rename, seen = Path.replace, []

    def troubled(source, destination):
        seen.append({text for name, text in contents(folder).items() if name[0] in "abs"})
        if len(seen) == at + 1 and not is_ctrl_c:
            raise OSError("the disk has gone")
        if len(seen) == at + 1:
            signal.raise_signal(signal.SIGINT)
        return rename(source, destination)

    monkeypatch.setattr(Path, "replace", troubled)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt if is_ctrl_c else InarregError):
            write(folder)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert contents(folder) == (NEW if is_ctrl_c else OLD)
    assert {"old", "new"} not in seen
