"""How far back a recording remembers, with no model."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..link_model import OFF
from .figures import CHUNK

_FEWEST_BATCHES = 30
_NEARLY_ALL = 0.8


def memory_of(rows: NDArray[Any]) -> int:
    """The length of batch from which the batches' sums vary nearly as much as they ever do.

    A queue feels just that variance. The longest counts, among the links or the two users.
    """
    size = 2 ** max(math.ceil(math.log2(len(rows) / CHUNK)), 0)  # a long file starts from sums
    parts = (rows[at : at + CHUNK] for at in range(0, len(rows) // size * size, CHUNK))
    series = (OFF.astype(np.uint8)[it] if rows.ndim == 1 else it for it in parts)
    sums = np.concatenate(
        [
            it[: len(it) // size * size].reshape(-1, size, it.shape[1]).sum(axis=1, dtype="f4")
            for it in series
        ]
    )
    sizes, spreads, sure = [], [], []
    while len(sums) >= _FEWEST_BATCHES:
        sizes.append(size)
        spreads.append(sums.var(axis=0, dtype=float) / size)
        sure.append(spreads[-1] * (1 - 2 * math.sqrt(2 / len(sums))))
        sums, size = sums[: len(sums) - 1 : 2] + sums[1::2], 2 * size
    if not sizes:
        return 1
    enough = np.array(spreads) >= _NEARLY_ALL * np.max(sure, axis=0)
    return int(sizes[enough.argmax(axis=0).max()])
