"""What is being done, and how far it has come.

Any code may name its `stage`, and any loop may go `through` its items or `creep` on. A wait of over two seconds
shows both on one line of a terminal or a notebook. Elsewhere only notices are given, through the logger.
"""

import logging
import math
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stderr, redirect_stdout, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from typing import Any, TextIO, TypeVar

T = TypeVar("T")

# Hears an amount of work that has been done, or a notice for the user.
Listener = Callable[[float | str], object]

_SECONDS_BEFORE_THE_LINE = 2.0
_SECONDS_BETWEEN_DRAWINGS = 0.25
_LEAST_BAR = 5


@dataclass
class _Meter:
    """`end` is where the innermost step that is under way will end."""

    hear: Listener
    done: float
    end: float

    def reach(self, point: float) -> None:
        if point > self.done:
            self.hear(point - self.done)
            self.done = point


class _Line:
    """The line on the terminal. A thread draws it, so that its clock goes on while nothing finishes."""

    def __init__(self) -> None:
        self.labels: list[str] = []
        self.share: float | None = None
        self._began = time.monotonic()
        self._bar_began = self._began, 0.0
        self._stream, self._width, self._lock = sys.stderr, 0, threading.RLock()
        self._last_output = -math.inf

    def start_bar(self, share: float) -> None:
        self._bar_began, self.share = (time.monotonic(), share), share

    @contextmanager
    def shown(self) -> Iterator[None]:
        finished, show_warning = threading.Event(), warnings.showwarning

        def keep_drawing() -> None:
            pause = _SECONDS_BEFORE_THE_LINE
            while not finished.wait(pause):
                text = self._text()
                with self._lock:
                    if time.monotonic() - self._last_output >= _SECONDS_BETWEEN_DRAWINGS:
                        self._write(text)
                pause = _SECONDS_BETWEEN_DRAWINGS

        def show_warning_alone(*arguments: Any, **keywords: Any) -> None:
            with self.cleared():
                show_warning(*arguments, **keywords)

        thread = threading.Thread(target=keep_drawing, daemon=True)
        warnings.showwarning = show_warning_alone
        thread.start()
        try:
            yield
        finally:
            finished.set()
            warnings.showwarning = show_warning
            thread.join()
            self._write("")

    @contextmanager
    def cleared(self) -> Iterator[None]:
        with self._lock:
            self._write("")
            yield
            self._last_output = time.monotonic()

    def _write(self, text: str) -> None:
        with self._lock, suppress(OSError, ValueError):  # the terminal may have gone
            if text or self._width:
                self._stream.write(f"\r{text:<{self._width}}" + ("" if text else "\r"))
                self._stream.flush()
            self._width = len(text)

    def _text(self) -> str:
        from tqdm import tqdm

        now, share, (since, first), columns = time.monotonic(), self.share, self._bar_began, _columns() - 1
        labels = list(self.labels) or ["working"]
        times = f" {tqdm.format_interval(now - self._began)} gone"
        if share is None:
            return f"{_fitted(labels, columns - len(times) - 1)},{times}"
        if share > first:
            times += f", {tqdm.format_interval((now - since) * (1 - share) / (share - first))} to go"
        label = f"{_fitted(labels, columns - len(times) - _LEAST_BAR - 7)} {min(int(100 * share), 99):3}%"
        width = min(columns - len(label) - len(times), 32)
        is_plain = "utf" not in str(sys.stderr.encoding).lower()
        return label + tqdm.format_meter(share, 1, 0, width, ascii=is_plain, bar_format="|{bar}|") + times


class _Sharing:
    """A stream that wipes the line before anything is written to it."""

    def __init__(self, stream: TextIO, line: _Line) -> None:
        self._stream, self._line = stream, line

    def write(self, text: str) -> int:
        with self._line.cleared():
            return self._stream.write(text)

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)


_meter: ContextVar[_Meter | None] = ContextVar("meter", default=None)
_line: ContextVar[_Line | None] = ContextVar("line", default=None)


@contextmanager
def stage(label: str) -> Iterator[None]:
    """Name what runs inside, as "reading cases.csv". The wait is timed from the start of the outermost stage."""
    with _current_line() as line:
        line.labels.append(label)
        try:
            yield
        finally:
            line.labels.pop()


@contextmanager
def command() -> Iterator[None]:
    """Time a whole command as one wait, imports included. Unlike a `stage`, it may print."""
    if not _is_watched():
        yield
        return
    with _current_line() as line:
        shared: list[Any] = [_Sharing(stream, line) for stream in (sys.stdout, sys.stderr)]
        with redirect_stdout(shared[0]), redirect_stderr(shared[1]):
            yield


@contextmanager
def bar(total: float, done: float = 0) -> Iterator[Listener]:
    """A listener for work that amounts to `total`. Within other measured work, it fills the step under way."""
    with _current_line() as line:
        outer = _meter.get()
        start, end = (outer.done, outer.end) if outer else (0, 1)

        def hear(news: float | str) -> None:
            nonlocal done
            if isinstance(news, str):
                outer.hear(news) if outer else _say(news)
                return
            done += news
            share = min(done / total, 1) if total else 1
            if outer:
                outer.reach(start + (end - start) * share)
            else:
                line.share = share

        if not outer:
            line.start_bar(done / total if total else 0)
        try:
            yield hear
        finally:
            line.share = line.share if outer else None


@contextmanager
def steps(total: int) -> Iterator[Callable[[str], None]]:
    """One bar over several jobs. Call what it gives with a label as each of the `total` steps begins."""
    with _current_line() as line, bar(total) as hear, measured(total, hear), stage("starting"):
        meter, place, begun = _meter.get(), len(line.labels) - 1, 0
        assert meter is not None
        meter.end = 0

        def begin(label: str) -> None:
            nonlocal begun
            meter.reach(min(begun, total))
            begun += 1
            meter.end, line.labels[place] = min(begun, total), label

        yield begin


@contextmanager
def measured(amount: float, hear: Listener) -> Iterator[None]:
    """What runs inside is worth `amount`, and `hear` has been told of all of it by the end."""
    meter = _Meter(hear, 0, amount)
    token = _meter.set(meter)
    try:
        yield
    finally:
        _meter.reset(token)
    meter.reach(amount)


def through(items: Sequence[T]) -> Iterator[T]:
    """The items, as equal parts of the step that is under way."""
    meter = _meter.get() or _Meter(lambda _: None, 0, 0)
    start, end = meter.done, meter.end
    for number, item in enumerate(items, 1):
        meter.end = stop = start + (end - start) * number / len(items)
        yield item
        meter.reach(stop)
    meter.end = end


def creep(share: float) -> None:
    """For a loop of unknown length: take this share of what is left of the step as done."""
    if meter := _meter.get():
        meter.reach(meter.done + share * (meter.end - meter.done))


@contextmanager
def task(label: str) -> Iterator[None]:
    """A stage with a bar of its own, which the loops inside move. It takes no share of a bar that is under way."""
    outer = _meter.get()
    with (
        stage(label),
        nullcontext(outer.hear) if outer else bar(1) as hear,
        measured(0 if outer else 1, hear),
    ):
        yield


def notice(text: str) -> None:
    """Explain a wait, once, on a line that stays."""
    meter = _meter.get()
    meter.hear(text) if meter else _say(text)


@cache
def _say(text: str) -> None:
    with (_line.get() or _Line()).cleared():
        logging.getLogger("inarreg").warning("inarreg: %s", text)


@contextmanager
def _current_line() -> Iterator[_Line]:
    if line := _line.get():
        yield line
        return
    token = _line.set(line := _Line())
    try:
        # Work that is measured with no line open is a worker's, and its parent draws the line.
        if _meter.get() is None and _is_watched():
            with line.shown():
                yield line
        else:
            yield line
    finally:
        _line.reset(token)


def _is_watched() -> bool:
    is_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return sys.stderr is not None and (is_notebook or sys.stderr.isatty())


def _columns() -> int:
    try:
        return max(os.get_terminal_size(sys.stderr.fileno()).columns or 80, 50)
    except (OSError, ValueError):
        return 80


def _fitted(labels: list[str], width: int) -> str:
    """As many of the innermost labels as there is room for."""
    while len(labels) > 1 and len(": ".join(labels)) > width:
        labels = labels[1:]
    text = "".join(
        each if each.isprintable() else "?" for each in ": ".join(labels)
    )  # it may name a user's file
    return text if len(text) <= width else text[: width - 3] + "..."
