"""The decorator for the loops that numba compiles, and the care of numba's cache of them.

A kernel is compiled, or read from the cache, when Python first calls it. One that only other kernels call is
compiled as a part of them, which spares it a wrapper and a file. Only numba's public interface is used.
"""

import gc
import hashlib
import re
import threading
import traceback
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, wraps
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from inarreg import progress

# Sums may be reordered, which lets them vectorise; NaN keeps its meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}}
_IMPORT = re.compile(r"^from (inarreg[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_TOP = Path(__file__).parents[2]

_lock = threading.RLock()
# The kernels of which numba has not yet been told, each with the function that it stands for.
_untold: list[tuple[Callable[..., object], Callable[..., object]]] = []
_kernels: dict[object, "_Kernel"] = {}


def kernel(function: Callable[..., object]) -> Callable[..., Any]:
    """Have numba compile `function` at its first call. It takes positional arguments only."""
    own = _Kernel(function)

    @wraps(function)
    def call(*arguments: object) -> object:
        """Run the compiled function, and try again without the cached files if they seem to be damaged."""
        while True:
            try:
                return (own.compiled or own.prepared())(*arguments)
            except Exception as error:
                if not _may_be_the_caches(error) or not own.forsake_cache():
                    raise

    vars(call)["is_kernel"] = True
    _untold.append((call, function))
    return call


def awaits_compiling(module: ModuleType) -> bool:
    """Whether the cache can be written, and holds nothing of this module as it now is."""
    own = _Kernel(next(each.__wrapped__ for each in vars(module).values() if hasattr(each, "is_kernel")))
    folder, file = own.prepared().stats.cache_path, Path(module.__file__ or "")
    return own.is_cached and not any(Path(folder).glob(f"{file.stem}.*.{_digest(file)}-*.nbi"))


class _Kernel:
    def __init__(self, function: Callable[..., object]) -> None:
        self.function, self.is_cached, self.was_cleared = function, True, False
        self.compiled: Any = None

    def prepared(self) -> Any:
        """numba's dispatcher. Importing numba waits until now, since many commands need no kernel."""
        import numba
        from numba.extending import overload

        with _lock:
            _listen()
            while _untold:
                call, function = _untold.pop()
                overload(call, jit_options=_OPTIONS, strict=False)(_giving(function))
            try:
                compiled = numba.njit(self._stamped(), cache=self.is_cached, nogil=True, **_OPTIONS)
            except (RuntimeError, OSError):  # nowhere to write the cache, or no source to key it on
                compiled, self.is_cached = numba.njit(self.function, nogil=True, **_OPTIONS), False
            self.compiled, _kernels[compiled] = compiled, self
        return compiled

    def _stamped(self) -> Callable[..., object]:
        """numba names its files after a function, and watches only that function's own module. A kernel also
        holds code and constants from the modules that it imports, so their digest goes into its name."""
        function = self.function
        copy = FunctionType(function.__code__, function.__globals__, None, function.__defaults__)
        copy.__qualname__ = f"{function.__name__}.{_digest(Path(function.__code__.co_filename))}"
        return copy

    def forsake_cache(self) -> bool:
        """After a failure, clear this kernel's files; after another, do without. False if that was so already."""
        if not (self.compiled and self.is_cached):
            return False
        self.remove_files(keep_current=False)
        self.compiled, self.is_cached, self.was_cleared = None, not self.was_cleared, True
        return True

    def remove_files(self, *, keep_current: bool) -> None:
        """Delete this kernel's files from numba's cache: all, or only those of other versions of the source."""
        module, compiled = Path(self.function.__code__.co_filename).stem, self.compiled
        with suppress(OSError):
            for file in Path(compiled.stats.cache_path).glob(
                f"{module}.{self.function.__name__}[.-]*.nb[ic]"
            ):
                if not (keep_current and compiled.py_func.__qualname__ in file.name):
                    file.unlink()


def _may_be_the_caches(error: Exception) -> bool:
    """Whether it arose inside numba, and so before the kernel ran. A damaged pickle can raise anything."""
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)]
    is_about_the_code = type(error).__module__ == "numba.core.errors"
    return not is_about_the_code and any(name.startswith("numba.") for name in modules)


def _giving(function: Callable[..., object]) -> Callable[..., object]:
    @wraps(function)
    def implementation(*_types: object, **_named: object) -> Callable[..., object]:
        return function

    return implementation


@cache
def _listen() -> None:
    """Have numba say when it compiles one of our kernels, which it does only if the cache lacks it."""
    from numba.core import event

    class Compiling(event.Listener):
        count, held = 0, ExitStack()

        def on_start(self, news: event.Event) -> None:
            """If the function is one of our kernels, tell the user, drop its stale files and pause garbage
            collection.
            """
            if own := _kernels.get(news.data["dispatcher"]):
                self.count += 1
                self.held.enter_context(progress.stage(f"compiling routine {self.count}"))
                if own.is_cached:
                    progress.notice("compiling for first use; later runs start faster")
                    own.remove_files(keep_current=True)
                else:
                    progress.notice(
                        "compiling, as every run must until NUMBA_CACHE_DIR names a folder that can be written"
                    )
                if gc.isenabled():  # collecting takes a tenth of the time, and finds little
                    gc.disable()
                    self.held.callback(gc.enable)

        def on_end(self, news: event.Event) -> None:
            if news.data["dispatcher"] in _kernels:
                self.held.close()

    event.register("numba:compile", Compiling())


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
