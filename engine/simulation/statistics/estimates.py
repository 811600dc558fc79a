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
    def possible(self) -> tuple[float, float]:
        """The values that the figure can have, to which its interval is cut."""
        return -math.inf, math.inf

    @property
    def low(self) -> float | None:
        return None if self.margin is None else max(self.mean - self.margin, self.possible[0])

    @property
    def high(self) -> float | None:
        return None if self.margin is None else min(self.mean + self.margin, self.possible[1])

    def to_dict(self) -> dict[str, float | None]:
        return {"mean": self.mean, "low": self.low, "high": self.high}


class Lifetime(Estimate):
    possible = (1.0, math.inf)


class Share(Estimate):
    possible = (0.0, 1.0)


class Amount(Estimate):
    possible = (0.0, math.inf)


def estimate(samples: Iterable[float | None], kind: type[Estimate] = Estimate) -> Estimate | None:
    known = [sample for sample in samples if sample is not None]
    if len(known) < 2:
        return kind(known[0], None) if known else None
    from scipy.special import stdtrit

    quantile = float(stdtrit(len(known) - 1, 0.975))
    error = statistics.stdev(known) / math.sqrt(len(known))
    return kind(statistics.fmean(known), quantile * error)
