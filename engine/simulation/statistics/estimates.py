"""Means with 95% confidence intervals."""

import math
import statistics
from collections.abc import Iterable
from typing import NamedTuple


class Estimate(NamedTuple):
    """A mean, and Student's 95% interval for it. One sample gives no interval."""

    mean: float
    margin: float | None

    @property
    def low(self) -> float | None:
        return None if self.margin is None else self.mean - self.margin

    @property
    def high(self) -> float | None:
        return None if self.margin is None else self.mean + self.margin

    def to_dict(self) -> dict[str, float | None]:
        return {"mean": self.mean, "low": self.low, "high": self.high}


def estimate(samples: Iterable[float | None]) -> Estimate | None:
    known = [sample for sample in samples if sample is not None]
    if len(known) < 2:
        return Estimate(known[0], None) if known else None
    from scipy.special import stdtrit

    quantile = float(stdtrit(len(known) - 1, 0.975))
    error = statistics.stdev(known) / math.sqrt(len(known))
    return Estimate(statistics.fmean(known), quantile * error)
