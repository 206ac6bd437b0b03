"""Random streams that depend on a seed and on what they are for, never on the order of the work."""

import hashlib
from collections.abc import Sequence

import numpy as np

from inarreg.errors import InarregError

# What `rng` may be: whatever `numpy.random.default_rng` takes.
Seed = (
    int
    | np.integer
    | Sequence[int]
    | np.random.SeedSequence
    | np.random.BitGenerator
    | np.random.Generator
    | None
)


def seed_from(rng: Seed) -> int:
    """The whole number that stands for `rng` (SPEC 7) in the record. None draws a fresh one."""
    if isinstance(rng, int | np.integer) and not isinstance(rng, bool) and rng >= 0:
        return int(rng)
    try:
        return int(np.random.default_rng(rng).integers(1 << 63))
    except (TypeError, ValueError):
        raise InarregError(
            f"the seed must be a whole number from 0 up or a numpy Generator, not {rng!r}"
        ) from None


def stream(seed: int, *purpose: str | bytes) -> np.random.Generator:
    parts = [part.encode() if isinstance(part, str) else part for part in (str(seed), *purpose)]
    digest = hashlib.blake2b(b"\0".join(parts), digest_size=16).digest()
    return np.random.Generator(np.random.PCG64(int.from_bytes(digest, "little")))
