"""Slots that a recording leaves out: warning of them, or filling them in."""

import logging
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...files.findings import InputError, quoted
from ...files.spelling import option
from ...files.text import counted
from ..link_model import Floats
from ..situations import SITUATIONS
from .counters import Watch, slots_of

log = logging.getLogger("ici")

MAX_FILLED = 200_000_000  # slots
_ALL_OFF = next(sn - 1 for sn, links in SITUATIONS.items() if not any(links))
_EMPTY = {"channel": (_ALL_OFF, "all links off"), "arrivals": (0, "no arrivals")}


def gap_warnings(kind: str, source: str, watches: Mapping[str, Watch]) -> Iterator[str]:
    for name, watch in watches.items():
        if gaps := watch.gaps():
            yield (
                f"{source}: the column {quoted(name)} counts in steps of {gaps[0]:.3g}, and skips "
                f"about {counted(gaps[1], 'value')}. Each row is read as the next slot; if those "
                f"are slots with {_EMPTY[kind][1]}, name the column in {option('slot_column')}"
            )


def filled(
    kind: str,
    source: str,
    codes: NDArray[Any],
    times: Floats,
    refusal: Callable[[int, str], Exception],
) -> NDArray[Any]:
    """`refusal` makes an error from a row, counted from 0, and a cause."""
    if isinstance(found := slots_of(times), int):
        rises = times[found] > times[found - 1]
        cause = "is no whole number of steps after" if rises else "does not come after"
        raise refusal(found, f"the slot {times[found]:.15g} {cause} {times[found - 1]:.15g}")
    (step, slots), (empty, meaning) = found, _EMPTY[kind]
    if slots[-1] >= MAX_FILLED:
        raise InputError(
            f"{source}: in steps of {step:.6g}, {option('slot_column')} spans {slots[-1]:,.0f} "
            f"slots, which is over the limit of {MAX_FILLED:,}"
        )
    every = np.full(int(slots[-1]) + 1, empty, codes.dtype)
    every[slots.astype(np.int64)] = codes
    log.info(
        f"{source}: a slot is a step of {step:.6g}; of {len(every):,} slots, "
        f"{len(every) - len(codes):,} have no row, and are read as {meaning}"
    )
    return every
