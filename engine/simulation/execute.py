"""Carrying out a plan: feeding the simulator its traffic, channel and P[t], a stretch at a time."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ici.engine.simulation import streams
from ici.engine.simulation.jit import announcing_compilation
from ici.engine.simulation.machine import Array
from ici.engine.simulation.outcome import Outcome, Totals
from ici.engine.simulation.plan import Plan
from ici.engine.simulation.simulator import Simulator
from ici.engine.simulation.trace import Slot, SlotReader
from ici.engine.simulation.workers import Control
from ici.engine.theory.outer_bound import Rates

STRETCH = 2**16
_WATCHED_STRETCH = 2**12  # watched slots pass through Python, and Ctrl-C should not wait


class Sources:
    """The inputs of any stretch of slots, whether drawn or replayed."""

    def __init__(self, plan: Plan, replication: int) -> None:
        self._plan = plan
        self._streams = [streams.Stream(plan.seed, replication, it) for it in range(4)]
        self._starts = [start for start, _ in plan.segments]

    def arrivals(self, user: int, start: int, end: int) -> Array:
        """Within one segment, and on one side of the start of the drain."""
        plan = self._plan
        if plan.backlog or start >= plan.slots - plan.drain:
            counts = np.zeros(end - start, np.uint32)
            counts[0] = plan.backlog[user] if plan.backlog and start == 0 else 0
            return counts
        if plan.arrivals:
            return plan.arrivals.rows[start:end, user].astype(np.uint32)
        rate = plan.segments[bisect_right(self._starts, start) - 1][1][user]
        return self._streams[streams.ARRIVALS + user].draw(streams.poisson(rate), start, end)

    def situations(self, start: int, end: int) -> Array:
        if self._plan.channel:
            return self._plan.channel.rows[start:end].astype(np.uint32)
        law = streams.law(tuple(self._plan.delta.situation_probabilities().values()))
        return self._streams[streams.CHANNEL].draw(law, start, end)

    def corners(self, rates: Rates, start: int, end: int) -> Array:
        law = streams.law(tuple(self._plan.corner_probabilities(rates).values()))
        return self._streams[streams.CORNER].draw(law, start, end)


def _rate_changes(plan: Plan) -> tuple[dict[int, int], dict[int, Rates]]:
    """When each pause begins, with its end; and when the nodes take up each pair of rates."""
    interval = plan.update_interval or 1

    def next_update(slot: int) -> int:
        return -(-slot // interval) * interval

    pauses, switches = {}, {0: plan.segments[0][1]}
    for (_, before), (start, rates) in pairwise(plan.segments):
        if rates != before and start < plan.slots - plan.drain:
            resume = pauses[next_update(start)] = next_update(next_update(start) + plan.pause)
            switches[resume] = rates
    return pauses, switches


def _stretches(
    marks: set[int], slots: int, longest: Callable[[int], int]
) -> Iterator[tuple[int, int]]:
    start = 0
    for mark in sorted({slots, *(mark for mark in marks if mark < slots)}):
        while start < mark:
            end = min(start + longest(start), mark)
            yield start, end
            start = end


def execute(
    plan: Plan,
    replication: int = 0,
    control: Control | None = None,
    *,
    watcher: Callable[[Slot], object] | None = None,
    samples: int = 0,
) -> Outcome:
    """One run. `watcher` sees every slot; the history gets about `samples` points."""
    simulator = Simulator(
        plan.policy,
        plan.delta,
        backlog_limit=plan.backlog_limit,
        max_xor=plan.max_xor,
        update_interval=plan.update_interval or (1 if plan.pause else None),
        until_delivered=plan.backlog is not None,
        journal=watcher is not None,
    )
    sources, reader = Sources(plan, replication), SlotReader(simulator.compiled)
    pauses, switches = _rate_changes(plan)
    starts = {start for start, _ in plan.segments}
    marks = {*starts, *pauses, *switches, plan.slots - plan.drain}
    span = min(plan.slots, int(plan.fewest_slots)) if plan.backlog else plan.slots

    def spacing(slot: int) -> int:
        """Backlogged traffic has no set length, so the samples thin out if it runs long."""
        return max(max(span, slot) // samples, 1) if samples else plan.slots

    def longest(slot: int) -> int:
        return min(_WATCHED_STRETCH if watcher else STRETCH, spacing(slot))

    rates, control = switches[0], control or Control()
    edges: list[Totals] = []
    history = [Totals()]
    interrupted = False
    for start, end in _stretches(marks, plan.slots, longest):
        if interrupted := control.stopping.is_set():
            break
        if start in starts:
            edges.append(simulator.totals())
        if start in switches:
            simulator.aim(rates := switches[start])
        if start in pauses:
            simulator.postpone_update(pauses[start])
        going_on = simulator.advance(
            sources.arrivals(0, start, end),
            sources.arrivals(1, start, end),
            sources.situations(start, end),
            sources.corners(rates, start, end),
        )
        control.count(simulator.slot - start)
        if watcher:
            for slot in reader.read(simulator.journal()):
                watcher(slot)
        due = end >= history[-1].slots + spacing(start)
        if samples and (due or end == plan.slots or not going_on):
            history.append(simulator.totals())
        if not going_on:
            break
    over_limit = simulator.over_limit
    outcome = simulator.finish()
    return replace(
        outcome,
        stopped="backlog-limit" if over_limit else "interrupted" if interrupted else None,
        segments=[after.plus(before, -1) for before, after in pairwise([*edges, outcome.totals])],
        history=history,
    )


def warm_up(plan: Plan) -> None:
    """Load or compile the kernel now, in this thread, and say so if it has to be compiled."""
    tiny = Plan(plan.policy, plan.delta, plan.segments[:1], slots=1, drain=0, backlog=(0, 0))
    with announcing_compilation():
        streams.warm_up()
        execute(tiny)
