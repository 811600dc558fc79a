"""From a run's options to a plan in which nothing is left open."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Unpack

from ... import VERSION
from ...channel.delta import Delta
from ...channel.recordings.read import RECORDED, Recording
from ...channel.traffic import Rates, scaled
from ...files.findings import InputError
from ...files.spelling import option
from ...policy.conditions import any_holds
from ...policy.model import CORNERS, Policy
from ...theory.capacity import TightBound, recorded_bound
from ...theory.ceiling import LARGEST_XOR_LIMIT, allowed_for, ceiling_toward
from ...theory.outer_bound import outer_bound
from .capacity import full_load
from .functions import OwnScheduler
from .links import load_recordings
from .options import (
    DEFAULT_BACKLOG_LIMIT,
    DEFAULT_EPSILON,
    DEFAULT_LOAD,
    DEFAULT_SLOTS,
    MAX_SLOTS,
    OPTIONS,
    PRECISION_SLOTS,
    RunOptions,
    checked,
    in_words,
)

_PATIENCE = 1000  # backlogged traffic is given up after this many times the bound's slots
_BLOCKS_OF_MEMORY = 10  # so that the joints break about 2% of what a file remembers
_RESAMPLED_MEMORIES, _LONGEST_DEFAULT = 20_000, 20_000_000
_LAST_ROUNDS = 20  # of late feedback, which the default drain waits for


@dataclass(frozen=True)
class Plan:
    policy: Policy
    delta: Delta
    segments: tuple[tuple[int, Rates], ...]  # the rates, from each start slot on
    slots: int
    drain: int
    seed: int = 0
    epsilon: float = DEFAULT_EPSILON
    corner: str | None = None
    update_interval: int | None = None
    pause: int = 0
    backlog: tuple[int, int] | None = None
    use_corner: str | None = None
    max_xor: int | None = None
    backlog_limit: int = DEFAULT_BACKLOG_LIMIT
    channel: Recording | None = None
    arrivals: Recording | None = None
    rate_schedule: Recording | None = None
    precision: float | None = None
    given_drain: int | None = None  # None if the drain follows the length
    relative_to: str = "bound"
    slot_column: str | None = None
    feedback_delay: int = 1
    buffer: int | None = None
    deadline: int | None = None
    traffic: str = "poisson"
    threshold: tuple[float, ...] | None = None
    resample: int | None = None
    scheduler: OwnScheduler | None = None  # in place of the table's

    @property
    def rates(self) -> Rates:
        """The mean over the slots that have arrivals."""
        starts, end = [start for start, _ in self.segments], self.slots - self.drain
        lengths = [max(min(b, end) - a, 0) for a, b in zip(starts, [*starts[1:], end], strict=True)]
        shares = [scaled(it[1], n / end) for it, n in zip(self.segments, lengths, strict=True)]
        return sum(first for first, _ in shares), sum(second for _, second in shares)

    @property
    def last_segment(self) -> tuple[int, Rates]:
        """The rates in force when arrivals end, and the slot since which they have been."""
        used = [it for it in self.segments if it[0] < self.slots - self.drain]
        while used[1:] and used[-2][1] == used[-1][1]:
            used.pop()
        return used[-1]

    @property
    def replayed(self) -> bool:
        return bool(self.channel or self.arrivals) and not self.resample

    @property
    def resampled_memory(self) -> float:
        """In slots, or 1. A file's `memory` is a batch of about five times its settling."""
        files = (it.memory / 5 for it in (self.channel, self.arrivals) if it and self.resample)
        return max(min(max(files, default=1), self.resample or 1), 1)

    @cached_property
    def file_limit(self) -> TightBound | None:
        """Of the part of a measured channel that the run can meet."""
        used = None if self.resample else self.slots
        return recorded_bound(self.channel.shares(used)) if self.channel else None

    @property
    def load(self) -> float:
        return round(outer_bound(self.delta).load(self.rates), 12)

    @property
    def stated_load(self) -> float:
        """As a share of what the plan's loads are relative to."""
        unit = full_load(self.delta, self.rates, self.relative_to)
        return self.load if unit == 1 else round(self.load / unit, 9)

    @property
    def settling_slots(self) -> float:
        """About how long the links, the traffic and the feedback take to forget their state."""
        links = 1 if self.channel else self.delta.settling_slots
        return max(links, self.resampled_memory, self.traffic_kind[1] / 2, self.feedback_delay)

    @property
    def traffic_kind(self) -> tuple[str, float]:
        """With the mean length of an on period, or else 0."""
        kind, _, length = self.traffic.partition(":")
        return kind, float(length or 0)

    @cached_property
    def predicted(self) -> Delta:
        """The links as the scheduler knows them, on which the table's ceiling rests."""
        return self.delta.delayed(self.feedback_delay)

    def ceiling_toward(self, point: Rates) -> float:
        return ceiling_toward(self.policy, self.predicted, point, allowed_for(self.max_xor))

    @property
    def variants(self) -> list[str]:
        own = [f"scheduled by {self.scheduler.name}"] if self.scheduler else []
        return own + in_words(vars(self))

    @property
    def fewest_slots(self) -> float:
        """What the outer bound allows for the backlog."""
        return outer_bound(self.delta).load(self.backlog or (0, 0))

    def corner_probabilities(self, rates: Rates) -> dict[str, float]:
        if self.use_corner:
            return {corner: float(corner == self.use_corner) for corner in CORNERS}
        return outer_bound(self.delta).corner_probabilities(rates)

    def workers(self, jobs: int | None) -> int | None:
        """A function may keep a state, so its runs take their turns, in order."""
        return 1 if self.scheduler else jobs

    def recordings(self) -> dict[str, Recording]:
        return {name: it for name in RECORDED if (it := getattr(self, name))}

    def files(self) -> dict[str, str]:
        model = self.delta.settings()["model"]
        recorded = {name: it.file for name, it in self.recordings().items()}
        return {**self.policy.files, **recorded, **({"model": model} if model else {})}

    def to_dict(self) -> dict[str, Any]:
        own = self.scheduler.name if self.scheduler else None
        return {
            "version": VERSION,
            "table": self.policy.name,
            "files": self.files(),
            "policy_hash": self.policy.fingerprint,
            "scheduler": f"function {own}" if own else self.policy.scheduler.kind,
            "scheduler_function": own,
            **self.delta.settings(),
            "rates": list(self.rates),
            "load": self.stated_load if math.isfinite(self.load) else None,
            "zone": outer_bound(self.delta).zone(self.rates),
            "corner_probabilities": self.corner_probabilities(self.rates),
            **{name: getattr(self, name) for name in SETTINGS},
        }


_FIELDS = [it.name for it in fields(Plan) if it.name in OPTIONS]
SETTINGS = tuple(name for name in _FIELDS if name not in RECORDED)  # options kept as plain values


def make_plan(policy: Policy, delta: Delta, /, **options: Unpack[RunOptions]) -> Plan:
    """`delta` is what `links_for` made of the link options."""
    given = checked(load_recordings(options))
    _refuse_conflicts(given)
    if "resample" in given:
        given["resample"] = _block(given)
    kept: dict[str, Any] = {"slots": 0, "drain": 0}
    kept |= {name: given[name] for name in _FIELDS if name in given}
    plan = Plan(policy, delta, segments=(), given_drain=given.get("drain"), **kept)
    if plan.epsilon == 1:
        raise InputError(f"{option('epsilon')} must be below 1, or every run would pass the test")
    if plan.pause and not plan.rate_schedule:
        raise InputError(
            f"{option('pause')} needs {option('rate_schedule')}: "
            "it is the pause when the rates change"
        )
    if "backlog" in given:
        plan = _backlogged(plan, given)
    else:
        plan = _with_rates(with_slots(plan, plan.slots), given)
    _require_rows(None if plan.resample else plan.channel, plan.slots)
    if plan.traffic == "bernoulli" and (most := max(max(it) for _, it in plan.segments)) > 1:
        raise InputError(f"{option('traffic')} bernoulli allows rates up to 1, not {most:g}")
    return plan


def _refuse_conflicts(given: dict[str, Any]) -> None:
    groups = [("rates",), ("corner", "load"), ("rate_schedule",), ("arrivals",), ("backlog",)]
    used = [option(found[0]) for group in groups if (found := [it for it in group if it in given])]
    if len(used) > 1:
        raise InputError(f"{used[0]} and {used[1]} both set the traffic; give one of them")
    for name in ("backlog", "rate_schedule"):
        if name in given and "precision" in given:
            raise InputError(
                f"{option('precision')} needs a steady state, and {option(name)} has none"
            )
    drawn = ["traffic"] * (given.get("traffic", "poisson") != "poisson")
    for name in ("drain", "buffer", *drawn):
        if "backlog" in given and name in given:
            raise InputError(
                f"{option(name)} does not apply to {option('backlog')}, "
                "whose bits all arrive at slot 0"
            )
    if drawn and "arrivals" in given:
        raise InputError(f"{option('traffic')} and {option('arrivals')} both set the traffic")


def _block(given: dict[str, Any]) -> int:
    files = [given[it] for it in ("channel", "arrivals") if it in given]
    if not files:
        raise InputError(f"{option('resample')} needs {option('channel')} or {option('arrivals')}")
    rows = min(len(it.rows) for it in files)
    if given["resample"] == "auto":
        return int(max(min(_BLOCKS_OF_MEMORY * max(it.memory for it in files), rows // 4), 1))
    if given["resample"] > rows:
        raise InputError(f"{option('resample')} must be at most the file's {rows:,} rows")
    return int(given["resample"])


def _require_rows(recording: Recording | None, slots: int) -> None:
    if recording and len(recording.rows) < slots:
        raise InputError(
            f"{recording.file} has {len(recording.rows):,} rows, but the run needs {slots:,}; "
            f"a file is never repeated, so lower {option('slots')}, or see {option('resample')}"
        )


def with_slots(plan: Plan, slots: int) -> Plan:
    """With this length and its drain. 0 stands for the default length."""
    drain, waits = plan.given_drain, _LAST_ROUNDS * (plan.feedback_delay - 1)
    if not slots and plan.resample and not (plan.precision or plan.rate_schedule):
        wanted = round(_RESAMPLED_MEMORIES * plan.resampled_memory, -5)
        slots = int(min(max(wanted, DEFAULT_SLOTS), _LONGEST_DEFAULT))
    elif not slots and plan.arrivals and plan.replayed:
        rows = len(plan.arrivals.rows)
        slots = rows + (math.isqrt(rows) + waits if drain is None else drain)
        if plan.channel and len(plan.channel.rows) < slots:
            slots = len(plan.channel.rows)
        else:
            drain = slots - rows
    elif not slots and plan.channel and plan.replayed:
        slots = len(plan.channel.rows)
    elif not slots and plan.precision:
        slots = PRECISION_SLOTS
    elif not slots:
        # The last segment of a schedule gets the mean length of the others.
        starts = [start for start, _ in plan.rate_schedule.segments] if plan.rate_schedule else [0]
        slots = max(DEFAULT_SLOTS, starts[-1] + starts[-1] // max(len(starts) - 1, 1))
    if drain is None:
        drain = min(math.isqrt(slots) + min(waits, slots // 2), slots - 1)
    if drain >= slots:
        raise InputError(
            f"{option('drain')} ({drain:,}) must be less than {option('slots')} ({slots:,})"
        )
    return replace(plan, slots=slots, drain=drain)


def _with_rates(plan: Plan, given: dict[str, Any]) -> Plan:
    if plan.rate_schedule:
        return replace(plan, segments=plan.rate_schedule.segments)
    corner = None
    if plan.arrivals:
        used = len(plan.arrivals.rows) if plan.resample else plan.slots - plan.drain
        _require_rows(plan.arrivals, used)
        first, second = plan.arrivals.rows[:used].mean(axis=0).tolist()
    elif "rates" in given:
        first, second = given["rates"]
    else:
        corner, load = given.get("corner", "C"), given.get("load", DEFAULT_LOAD)
        point = outer_bound(plan.delta).corners[corner]
        first, second = scaled(point, load * full_load(plan.delta, point, plan.relative_to))
    return replace(plan, segments=((0, (first, second)),), corner=corner)


def _backlogged(plan: Plan, given: dict[str, Any]) -> Plan:
    """Zones and prices are those of the point of the bound in the backlog's direction."""
    first, second = given["backlog"]
    if math.isinf(plan.fewest_slots):
        raise InputError(
            f"at δ = {plan.delta} a direct link is never on, so its bits cannot arrive"
        )
    patience = min(
        math.ceil(_PATIENCE * (plan.fewest_slots + 100 * plan.feedback_delay)), MAX_SLOTS
    )
    roomy = max(DEFAULT_BACKLOG_LIMIT, 4 * (first + second))
    return replace(
        plan,
        segments=((0, outer_bound(plan.delta).along((first, second))),),
        slots=plan.slots
        or (len(plan.channel.rows) if plan.channel and plan.replayed else patience),
        backlog_limit=plan.backlog_limit if "backlog_limit" in given else roomy,
    )


def regime_warning(policy: Policy, delta: Delta) -> Iterator[str]:
    if policy.conditions and not delta.independent:
        yield f"the regime of {policy.name} is one of independent links without memory"
    elif policy.conditions and not any_holds(policy.conditions, delta):
        meant = " or ".join(policy.conditions)
        yield f"δ = {delta} lies outside the regime of {policy.name}, which is meant for {meant}"


def ignored_limit(max_xor: int | None) -> Iterator[str]:
    if max_xor and not allowed_for(max_xor):
        yield (
            f"ceilings ignore {option('max_xor')} above {LARGEST_XOR_LIMIT}, "
            "so they may be a little too high"
        )


def warnings_of(plan: Plan) -> Iterator[str]:
    yield from regime_warning(plan.policy, plan.delta)
    bound, end = outer_bound(plan.delta), plan.slots - plan.drain
    outside = [(at, rates) for at, rates in plan.segments if bound.load(rates) > 1 + 1e-9]
    for start, (first, second) in outside[:1]:
        since = f" from slot {start:,}" if plan.rate_schedule else ""
        yield f"the rates {first:.4g}, {second:.4g}{since} lie outside the outer bound"
    yield from ignored_limit(plan.max_xor)
    if late := [start for start, _ in plan.segments if start >= end]:
        yield f"arrivals end at slot {end:,}, so the rates from slot {late[0]:,} on are not used"
    if plan.arrivals and plan.replayed and len(plan.arrivals.rows) > end:
        yield f"only the first {end:,} rows of {plan.arrivals.file} are used; the drain has none"
    if not plan.backlog and (plan.update_interval or 1) > plan.drain + 1:
        yield (
            f"the drain is shorter than {option('update_interval')}, "
            "so the last bits may never be announced"
        )
