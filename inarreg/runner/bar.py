"""The progress bar, which shows only on a terminal and only if the work takes a while."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from inarreg.progress import Listener, say_once

_SECONDS_BEFORE_THE_BAR = 2
_SECONDS_BETWEEN_DRAWINGS = 0.5
_LAYOUT = "{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} to go"


@contextmanager
def bar(total: float, done: float = 0) -> Iterator[Listener]:
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda news: say_once(news) if isinstance(news, str) else None
        return
    from tqdm import tqdm

    shown = tqdm(
        total=total,
        initial=done,
        delay=_SECONDS_BEFORE_THE_BAR,
        miniters=0,
        smoothing=0,
        leave=False,
        bar_format=_LAYOUT,
    )
    finished, lock = threading.Event(), threading.Lock()

    def hear(news: float | str) -> None:
        with lock:
            if isinstance(news, str):
                shown.clear()
                say_once(news)
            else:
                shown.update(min(news, total * (1 - 1e-9) - shown.n))

    def keep_the_clock_going() -> None:
        while not finished.wait(_SECONDS_BETWEEN_DRAWINGS):
            hear(0)

    clock = threading.Thread(target=keep_the_clock_going, daemon=True)
    clock.start()
    try:
        yield hear
    finally:
        finished.set()
        clock.join()
        shown.close()
