"""From a run's options to a plan in which nothing is left open."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypedDict, Unpack, cast

from ici.engine import VERSION
from ici.engine.files import values
from ici.engine.files.findings import InputError
from ici.engine.files.output import PathLike
from ici.engine.policy.catalog import locate
from ici.engine.policy.conditions import any_holds
from ici.engine.policy.model import CORNERS, Policy
from ici.engine.simulation import recordings
from ici.engine.simulation.recordings import Recording
from ici.engine.theory.channel import Delta
from ici.engine.theory.outer_bound import Rates, outer_bound, scaled

DEFAULT_SLOTS = 200_000
DEFAULT_LOAD = 0.9
DEFAULT_EPSILON = 0.01
DEFAULT_BACKLOG_LIMIT = 2_000_000
MAX_SLOTS = 10**12
MAX_RATE = 100
MAX_BACKLOG = 5_000_000  # for each user
MAX_BACKLOG_LIMIT = 50_000_000
MAX_SEED = 2**64 - 1
_PATIENCE = 1000  # backlogged traffic is given up after this many times the bound's slots


class RunOptions(TypedDict, total=False):
    """The options of `ici run` that shape one simulation. None means the default."""

    rates: Sequence[float] | str | None
    corner: str | None
    load: float | None
    slots: int | None
    drain: int | None
    seed: int | None
    epsilon: float | None
    update_interval: int | None
    rate_schedule: PathLike | Recording | None
    pause: int | None
    backlog: Sequence[int] | str | None
    use_corner: str | None
    max_xor: int | None
    channel: PathLike | Recording | None
    arrivals: PathLike | Recording | None
    backlog_limit: int | None


READERS: dict[str, Callable[[Path], Recording]] = {
    "channel": recordings.read_channel,
    "arrivals": recordings.read_arrivals,
    "rate_schedule": recordings.read_schedule,
}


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

    @property
    def rates(self) -> Rates:
        """The mean over the slots that have arrivals."""
        starts, end = [start for start, _ in self.segments], self.slots - self.drain
        lengths = [max(min(b, end) - a, 0) for a, b in zip(starts, [*starts[1:], end], strict=True)]
        shares = [scaled(it[1], n / end) for it, n in zip(self.segments, lengths, strict=True)]
        return sum(first for first, _ in shares), sum(second for _, second in shares)

    @property
    def load(self) -> float:
        return round(outer_bound(self.delta).load(self.rates), 12)

    @property
    def fewest_slots(self) -> float:
        """What the outer bound allows for the backlog."""
        return outer_bound(self.delta).load(self.backlog or (0, 0))

    def corner_probabilities(self, rates: Rates) -> dict[str, float]:
        if self.use_corner:
            return {corner: float(corner == self.use_corner) for corner in CORNERS}
        return outer_bound(self.delta).corner_probabilities(rates)

    def recordings(self) -> dict[str, Recording]:
        return {name: it for name in READERS if (it := getattr(self, name))}

    def to_dict(self) -> dict[str, Any]:
        plain = (
            *("corner", "slots", "drain", "seed", "epsilon", "update_interval", "pause"),
            *("backlog", "use_corner", "max_xor", "backlog_limit"),
        )
        return {
            "version": VERSION,
            "table": self.policy.name,
            "files": {**self.policy.files, **{k: it.file for k, it in self.recordings().items()}},
            "policy_hash": self.policy.fingerprint,
            "scheduler": self.policy.scheduler.kind,
            "delta": list(self.delta),
            "rates": list(self.rates),
            "load": self.load if math.isfinite(self.load) else None,
            "zone": outer_bound(self.delta).zone(self.rates),
            "corner_probabilities": self.corner_probabilities(self.rates),
            **{name: getattr(self, name) for name in plain},
        }


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def load_recordings(options: RunOptions) -> RunOptions:
    """Read the files that the options name, once for any number of runs."""
    loaded: dict[str, Any] = dict(options)
    for name, read in READERS.items():
        if loaded.get(name) is not None and not isinstance(loaded[name], Recording):
            loaded[name] = read(locate(loaded[name]))
    return cast(RunOptions, loaded)


def make_plan(policy: Policy, delta: Delta, /, **options: Unpack[RunOptions]) -> Plan:
    if unknown := options.keys() - RunOptions.__annotations__.keys():
        raise TypeError(f"unknown run option {sorted(unknown)[0]!r}")
    given: dict[str, Any] = {k: it for k, it in load_recordings(options).items() if it is not None}
    _refuse_conflicts(given)

    def count(name: str, low: int, high: int) -> int | None:
        return values.count(flag(name), given[name], low, high) if name in given else None

    epsilon = values.number("--epsilon", given.get("epsilon", DEFAULT_EPSILON), 0, 1)
    if epsilon == 1:
        raise InputError("--epsilon must be below 1, or every run would count as stable")
    forced = given.get("use_corner")
    plan = Plan(
        policy=policy,
        delta=delta,
        segments=(),
        slots=count("slots", 1, MAX_SLOTS) or 0,
        drain=0,
        seed=count("seed", 0, MAX_SEED) or 0,
        epsilon=epsilon,
        update_interval=count("update_interval", 1, MAX_SLOTS),
        pause=count("pause", 0, MAX_SLOTS) or 0,
        use_corner=None if forced is None else values.one_of("--use-corner", forced, CORNERS),
        max_xor=count("max_xor", 1, 10**9),
        backlog_limit=count("backlog_limit", 1, MAX_BACKLOG_LIMIT) or DEFAULT_BACKLOG_LIMIT,
        **{name: given.get(name) for name in READERS},
    )
    if plan.pause and not plan.rate_schedule:
        raise InputError("--pause needs --rate-schedule: it is the pause when the rates change")
    if "backlog" in given:
        plan = _backlogged(plan, given)
    else:
        plan = _with_rates(_with_length(plan, count("drain", 0, MAX_SLOTS)), given)
    _require_rows(plan.channel, plan.slots)
    return plan


def _refuse_conflicts(given: dict[str, Any]) -> None:
    groups = [("rates",), ("corner", "load"), ("rate_schedule",), ("arrivals",), ("backlog",)]
    used = [flag(found[0]) for group in groups if (found := [it for it in group if it in given])]
    if len(used) > 1:
        raise InputError(f"{used[0]} and {used[1]} both set the traffic; give one of them")
    if "backlog" in given and "drain" in given:
        raise InputError("--drain does not apply to --backlog, whose bits all arrive at slot 0")


def _require_rows(recording: Recording | None, slots: int) -> None:
    if recording and len(recording.rows) < slots:
        raise InputError(
            f"{recording.file} has {len(recording.rows):,} rows, but the run needs {slots:,}; "
            "a file is never repeated, so lower --slots or leave it out"
        )


def _with_length(plan: Plan, drain: int | None) -> Plan:
    slots = plan.slots
    if not slots and plan.arrivals:
        rows = len(plan.arrivals.rows)
        drain = math.isqrt(rows) if drain is None else drain
        slots = min(rows + drain, len(plan.channel.rows)) if plan.channel else rows + drain
    elif not slots and plan.channel:
        slots = len(plan.channel.rows)
    elif not slots:
        # The last segment of a schedule gets the mean length of the others.
        starts = [start for start, _ in plan.rate_schedule.segments] if plan.rate_schedule else [0]
        slots = max(DEFAULT_SLOTS, starts[-1] + starts[-1] // max(len(starts) - 1, 1))
    if drain is None:
        drain = min(math.isqrt(slots), slots - 1)
    if drain >= slots:
        raise InputError(f"--drain ({drain:,}) must be less than --slots ({slots:,})")
    return replace(plan, slots=slots, drain=drain)


def _with_rates(plan: Plan, given: dict[str, Any]) -> Plan:
    if plan.rate_schedule:
        return replace(plan, segments=plan.rate_schedule.segments)
    corner = None
    if plan.arrivals:
        _require_rows(plan.arrivals, plan.slots - plan.drain)
        first, second = plan.arrivals.rows[: plan.slots - plan.drain].mean(axis=0).tolist()
    elif "rates" in given:
        texts = values.two("--rates", given["rates"])
        first, second = (values.number("each of --rates", it, 0, MAX_RATE) for it in texts)
    else:
        corner = values.one_of("--corner", given.get("corner", "C"), CORNERS)
        load = values.number("--load", given.get("load", DEFAULT_LOAD), 0, MAX_RATE)
        first, second = scaled(outer_bound(plan.delta).corners[corner], load)
    return replace(plan, segments=((0, (first, second)),), corner=corner)


def _backlogged(plan: Plan, given: dict[str, Any]) -> Plan:
    """Zones and prices are those of the point of the bound in the backlog's direction."""
    texts = values.two("--backlog", given["backlog"])
    first, second = (values.count("each of --backlog", it, 0, MAX_BACKLOG) for it in texts)
    plan = replace(plan, backlog=(first, second))
    if math.isinf(plan.fewest_slots):
        raise InputError(
            f"at δ = {plan.delta} a direct link is never on, so its bits cannot arrive"
        )
    patience = min(math.ceil(_PATIENCE * (plan.fewest_slots + 100)), MAX_SLOTS)
    roomy = max(DEFAULT_BACKLOG_LIMIT, 4 * (first + second))
    return replace(
        plan,
        segments=((0, outer_bound(plan.delta).along((first, second))),),
        slots=plan.slots or (len(plan.channel.rows) if plan.channel else patience),
        backlog_limit=plan.backlog_limit if "backlog_limit" in given else roomy,
    )


def regime_warning(policy: Policy, delta: Delta) -> Iterator[str]:
    if policy.conditions and not any_holds(policy.conditions, delta):
        meant = " or ".join(policy.conditions)
        yield f"δ = {delta} lies outside the regime of {policy.name}, which is meant for {meant}"


def warnings_of(plan: Plan) -> Iterator[str]:
    yield from regime_warning(plan.policy, plan.delta)
    bound, end = outer_bound(plan.delta), plan.slots - plan.drain
    outside = [(at, rates) for at, rates in plan.segments if bound.load(rates) > 1 + 1e-9]
    for start, (first, second) in outside[:1]:
        since = f" from slot {start:,}" if plan.rate_schedule else ""
        yield f"the rates {first:.4g}, {second:.4g}{since} lie outside the outer bound"
    if late := [start for start, _ in plan.segments if start >= end]:
        yield f"arrivals end at slot {end:,}, so the rates from slot {late[0]:,} on are not used"
    if plan.arrivals and len(plan.arrivals.rows) > end:
        yield f"only the first {end:,} rows of {plan.arrivals.file} are used; the drain has none"
    if not plan.backlog and (plan.update_interval or 1) > plan.drain + 1:
        yield "the drain is shorter than --update-interval, so the last bits may never be announced"
