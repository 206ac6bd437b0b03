"""Files that hold other things: how far they may grow when unpacked, and the choice among several tables."""

import re
from collections.abc import Mapping, Sequence
from typing import IO

import numpy as np

from inarreg.errors import InarregError, unknown
from inarreg.inputs.advice import Doubt, Log, give
from inarreg.inputs.formats.cells import DATE, NUMBER
from inarreg.inputs.options import listed

MAX_UNPACKED_BYTES = 100_000_000
MAX_GROWTH = 200
NO_TABLE = "no table of numbers"
# Licences issued may be counted too, so only the bare name is that of a document.
_DOCUMENT = re.compile(
    r"(^|/)(\.[^/]*|readme[^/.]*(\.txt)?|licen[cs]e(\.txt)?|[^/]*\.(pdf|md|rtf|html?|docx?|png|jpe?g))$", re.I
)


def check_growth(packed: int, unpacked: int, cost: int = 1) -> None:
    """Sizes in bytes. A small file may grow further, but less so if each byte takes `cost` times the work."""
    if unpacked > max(MAX_UNPACKED_BYTES // cost, MAX_GROWTH * packed):
        raise InarregError(
            f"it unpacks to over {MAX_GROWTH} times its size, and past the limit of {MAX_UNPACKED_BYTES // cost:,} "
            "bytes for such a file. If it really holds that much, save it as plain CSV first"
        )


def unpacked(file: IO[bytes], packed: int) -> bytes:
    whole = bytearray()
    while piece := file.read(1 << 24):
        whole += piece
        check_growth(packed, len(whole))
    return bytes(whole)


def documents(names: Sequence[str]) -> dict[str, str]:
    return dict.fromkeys(filter(_DOCUMENT.search, names), "named as a document")


def may_be_table(kinds: np.ndarray) -> bool:
    """From the kinds of some cells. A cover sheet may hold a number or two, and a few dates."""
    return bool((kinds == NUMBER).sum() > 2 or (kinds == DATE).sum() > 20)


def choose(
    kind: str, names: Sequence[str], aside: Mapping[str, str], wanted: str | int | None, log: Log
) -> str:
    """The sheet, file, key or object that `wanted` names or numbers; else the only one that is not set `aside`.

    Several candidates are a question. What is set aside is named in the log, with its reason.
    """
    if wanted is not None:
        found = [name for name in names if name == str(wanted)]
        found += [name for name in names if name.casefold() == str(wanted).casefold()]
        found += [name for number, name in enumerate(names, 1) if str(number) == str(wanted)]
        if not found:
            raise unknown(kind, wanted, names)
        return found[0]
    found = [name for name in names if name not in aside]
    if len(found) > 1:
        cause = f"the {kind}s {listed(found, 20)} may all hold counts, and one is read at a time"
        rest = "Pick any other with --sheet (in Python sheet=)" if found[3:] else ""
        raise Doubt(cause, *(give(sheet=name) for name in found[:3]), otherwise=rest)
    if not found:
        reasons = "".join(f"; {name!r:.200}: {why}" for name, why in list(aside.items())[:6])
        raise Doubt(f"it holds no {kind} with a table{reasons}", *(give(sheet=name) for name in names[:3]))
    for why in dict.fromkeys(aside.values()):
        own = [name for name in aside if aside[name] == why]
        log.leave_out(f"{kind}{'s' if own[1:] else ''} {listed(own, 20)}", why)
    return found[0]
