"""Whether a run's queues are stable: by proof where there is one, else by what the run shows."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from ...channel.traffic import Rates
from ...kernel.machine import Array
from ...policy.checking.checks import is_sound
from ...theory.capacity import capacity_share
from ...theory.ceiling import allowed_for, ceiling_toward
from ...theory.outer_bound import outer_bound
from ...theory.solver import ACCURACY
from ..planning.options import MAX_SLOTS
from ..planning.plan import Plan
from .backlog_tests import FEWEST_SAMPLES, grows, memory, settles
from .history import History
from .tally import Tally

Word = Literal["stable", "unstable", "undecided"]

_FEWEST_SLOTS = 1000
_FEWEST_BITS = 100
_FEWEST_FADES = 200
# Near its boundary, a queue forgets its past in about 1/gap² slots per bit carried.
_SETTLING_TIMES = 500


class Verdict(NamedTuple):
    word: Word
    reason: str
    slots_needed: int | None = None  # the length that would probably decide it


def ceiling_of(plan: Plan) -> float | None:
    """The table's share of the bound on the ray of the last rates, if both exist."""
    point = outer_bound(plan.delta).along(plan.last_segment[1])
    if not any(point) or not is_sound(plan.policy):
        return None
    rounded = round(point[0], 12), round(point[1], 12)
    return ceiling_toward(plan.policy, plan.delta, rounded, allowed_for(plan.max_xor))


def capacity_of(plan: Plan) -> float | None:
    """The same for the tight bound, which no scheme passes."""
    rates = plan.last_segment[1]
    return capacity_share(plan.delta, rates) if any(outer_bound(plan.delta).along(rates)) else None


def judge(plan: Plan, tally: Tally, replications: int) -> Verdict:
    if any(tally.lost):
        return Verdict("unstable", f"{sum(tally.lost):,} of the bits are lost for good")
    if plan.backlog:
        return Verdict("undecided", "a backlog has no arrival rate to be stable at")
    start, rates = plan.last_segment
    verdict = _by_proof(plan, rates) or _by_evidence(plan, tally, replications)
    if not start:
        return verdict
    reason = f"from slot {start:,} on, {verdict.reason}"
    bound = outer_bound(plan.delta)
    earlier = [
        at
        for at, it in plan.segments
        if at < start and bound.load(it) > capacity_share(plan.delta, it)
    ]
    if verdict.word == "stable" and earlier and not plan.channel:
        return Verdict(
            "undecided", f"{reason}, but the rates from slot {earlier[0]:,} are too high"
        )
    return verdict._replace(reason=reason)


def _by_proof(plan: Plan, rates: Rates) -> Verdict | None:
    """A replayed channel need not be the one that the bound and the ceiling are about."""
    if plan.channel:
        return None
    load, ceiling = outer_bound(plan.delta).load(rates), ceiling_of(plan)
    subject = "the file's mean rates" if plan.arrivals else "the rates"
    if load > 1 + ACCURACY:
        return Verdict("unstable", f"{subject} lie beyond the outer bound")
    if (capacity := capacity_of(plan)) and load > capacity + ACCURACY:
        limit = f"no scheme passes {capacity:.2%} of the bound here"
        return Verdict("unstable", f"{subject} lie beyond the capacity, since {limit}")
    if ceiling is not None and load > ceiling + ACCURACY:
        under = f" for XORs of up to {plan.max_xor}" if allowed_for(plan.max_xor) else ""
        return Verdict(
            "unstable", f"{subject} lie beyond the table's ceiling of {ceiling:.2%}{under}"
        )
    return None


def _by_evidence(plan: Plan, tally: Tally, replications: int) -> Verdict:
    if tally.stopped == "backlog-limit":
        return Verdict("unstable", f"the backlog passed its limit of {plan.backlog_limit:,}")
    start, rates = plan.last_segment
    if not any(rates) and not start:
        return Verdict("stable", "no bits arrive")
    history = tally.history.between(start, plan.slots - plan.drain)
    span = int(history.slots[-1] - history.slots[0]) if len(history) else 0
    fewest = max(_FEWEST_SLOTS, FEWEST_SAMPLES * (plan.update_interval or 1))
    if not plan.channel:  # one long outage must not pass for growth, nor its absence for rest
        fewest = max(fewest, math.ceil(_FEWEST_FADES * plan.delta.settling_slots))
    if span < fewest or len(history) < FEWEST_SAMPLES:
        return _undecided(plan, "there are too few slots to tell", max(2 * fewest, start))
    backlogs = {f"user {user + 1}'s backlog": history.undecoded(user) for user in (0, 1)}
    backlogs["the number of items queued"] = history.queued
    for name, backlog in backlogs.items():
        if grows(backlog, replications):
            pace = (backlog[-1] - backlog[0]) / span / replications
            return Verdict("unstable", f"{name} grows all through the run, by {pace:.2g} a slot")
    return _by_settling(plan, history, backlogs, replications)


def _by_settling(
    plan: Plan, history: History, backlogs: Mapping[str, Array], replications: int
) -> Verdict:
    span, rates = int(history.slots[-1] - history.slots[0]), plan.last_segment[1]
    if not is_sound(plan.policy):
        return Verdict("undecided", "the table is unsound, though this run lost no bit")
    if (gap := _gap(plan)) is not None and gap <= ACCURACY:
        return Verdict("undecided", "the rates lie right on the boundary, where no run settles")
    for user, rate in enumerate(rates):
        bits = np.ptp(history.arrived(user))
        if rate and bits < _FEWEST_BITS:
            needed = 2 * _FEWEST_BITS / rate / replications
            return _undecided(plan, f"user {user + 1} had too few bits to tell", needed)
    memories = {name: memory(it) for name, it in backlogs.items() if not settles(it)}
    if not memories:
        return Verdict("stable", "the backlog settles" + " on this file" * plan.replayed)
    slowest = max(memories, key=memories.__getitem__)
    # Memory fades exponentially with the length of a batch.
    factor = math.log(0.1) / math.log(min(max(memories[slowest], 0.6), 0.93))
    return _undecided(plan, f"{slowest} has not settled", factor * span)


def _gap(plan: Plan) -> float | None:
    """How far below the table's ceiling the last rates lie, as a share of it."""
    ceiling = None if plan.channel else ceiling_of(plan)
    return 1 - outer_bound(plan.delta).load(plan.last_segment[1]) / ceiling if ceiling else None


def _undecided(plan: Plan, cause: str, needed: float) -> Verdict:
    start, rates = plan.last_segment
    if (gap := _gap(plan)) and gap > ACCURACY:
        needed = max(needed, _SETTLING_TIMES * plan.delta.settling_slots / (gap**2 * sum(rates)))
    slots = round_up(start + needed)
    if slots > MAX_SLOTS:
        return Verdict("undecided", f"{cause}, and no run within reach would be long enough")
    longer = f"a file of about {slots:,}" if plan.replayed else f"about {slots:,}"
    return Verdict("undecided", f"{cause}; {longer} slots would probably decide it", slots)


def round_up(slots: float) -> int:
    """To 1, 2 or 5 times a power of ten."""
    power: int = 10 ** math.floor(math.log10(slots))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= slots)
