"""How far a task has come. Any loop may say so here; nothing happens unless the runner is listening."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")

# Hears an amount of work that has been done, or a notice for the user.
Listener = Callable[[float | str], Any]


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


_meter: ContextVar[_Meter | None] = ContextVar("meter", default=None)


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


def notice(text: str) -> None:
    """Explain a wait."""
    meter = _meter.get()
    meter.hear(text) if meter else say_once(text)


@cache
def say_once(text: str) -> None:
    logging.getLogger("inarreg").warning("inarreg: %s", text)
