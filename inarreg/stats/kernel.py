"""The decorator for the few loops that numba compiles, and the cache that keeps them."""

import hashlib
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

from inarreg import progress

# Sums may be reordered, which lets them vectorise; NaN keeps its meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}
_IMPORT = re.compile(r"^from (inarreg[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_TOP = Path(__file__).parents[2]


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    compiled = numba.njit(**_OPTIONS)(function)
    try:
        compiled._cache = _Cache(function)
    except (RuntimeError, OSError):  # nowhere to write the cache, or no source to key it on
        compiled._cache = _NoCache()
    return compiled


class _Cache(caching.FunctionCache):
    """numba's own is keyed on one file, though a kernel holds the code and constants that it takes from others."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = _digest(Path(sys.modules[function.__module__].__file__ or ""))
        # In the name too, so that no interrupted write can pair a new index with old code.
        self._prefix, self._name_now = self._impl.filename_base, f"{self._impl.filename_base}.{stamp}"
        self._cache_file = caching.IndexDataCacheFile(self.cache_path, self._name_now, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            found = super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            found = None
            with suppress(OSError):
                self.flush()
        if found is None:
            progress.notice("compiling for first use; later runs start faster")
        return found

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(Exception):  # a full disk or a damaged index costs only the next run's time
            super().save_overload(signature, data)
            for file in Path(self.cache_path).glob(f"{self._prefix}.*nb[ic]"):
                if not file.name.startswith(self._name_now):
                    file.unlink()


class _NoCache(caching.NullCache):
    def load_overload(self, signature: Any, context: Any) -> None:
        progress.notice(
            "compiling, as every run must until NUMBA_CACHE_DIR names a folder that can be written"
        )


@cache
def _digest(file: Path) -> str:
    """Of a module, and of all ours that it imports, directly or not."""
    files, left = {file}, [file]
    while left:
        new = _read(left.pop())[1] - files
        files |= new
        left += new
    return hashlib.sha256("".join(_read(each)[0] for each in sorted(files)).encode()).hexdigest()[:12]


@cache
def _read(file: Path) -> tuple[str, set[Path]]:
    """A module's source, and the files that it imports."""
    source, imported = file.read_text(encoding="utf-8"), set()
    for module, names in _IMPORT.findall(source):
        path = _TOP.joinpath(*module.split("."))
        imported |= {path, *(path / name for name in re.findall(r"\w+", names))}
    return source, {path.with_suffix(".py") for path in imported if path.with_suffix(".py").is_file()}
