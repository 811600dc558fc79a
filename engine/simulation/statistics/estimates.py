"""Means with 95% confidence intervals."""

import math
import statistics
from collections.abc import Iterable
from typing import NamedTuple

_NARROW, _VERY_WIDE = 0.15, 0.6  # margins, as shares of the mean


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


class Chance(Share):
    """A share of events that may be rare, and come in clusters.

    A run that met few of them shows too little spread as well, so a wide interval is Wilson's. A
    handful of clusters may be a stroke of bad luck, so a very wide one reaches down to none.
    """

    def _end(self, sign: int) -> float | None:
        mean, margin = self
        if not margin or not 0 < mean < 1:
            return None
        if margin < _NARROW * min(mean, 1 - mean):
            return mean + sign * margin
        if margin > _VERY_WIDE * (mean if sign < 0 else 1 - mean):
            return float(sign > 0)
        skew = margin**2 / (mean * (1 - mean))
        return (mean + skew / 2 + sign * math.hypot(margin, skew / 2)) / (1 + skew)

    @property
    def low(self) -> float | None:
        return self._end(-1)

    @property
    def high(self) -> float | None:
        return self._end(1)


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
