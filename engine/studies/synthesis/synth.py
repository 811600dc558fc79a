"""`ici synth`: derive a policy for a channel, write it, and measure it on fresh seeds."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

from ...channel.delta import LINK_NAMES, Delta, DeltaLike
from ...files import values
from ...files.findings import InputError
from ...files.output import PathLike
from ...files.presentable import Presentable
from ...files.spelling import option
from ...policy.checking.checks import require_sound
from ...policy.conditions import any_holds
from ...policy.derive import open_cells, singles_first, with_rule_order
from ...policy.model import BY_QUEUE, ByQueue, Policy, QueueSet, Scheduler
from ...policy.storage import catalog
from ...policy.storage.read import Table, load_policy, load_settings
from ...policy.storage.write import policy_paths, write_policy
from ...simulation.boundary import for_steering
from ...simulation.feeding.workers import Progress, worker_count
from ...simulation.planning.links import model_for
from ...simulation.planning.making import make_plan
from ...simulation.planning.options import MAX_SEED, LinkOptions, checked
from ...simulation.statistics.estimates import Estimate
from ...theory.capacity import full_load
from ...theory.outer_bound import outer_bound
from ...theory.program import Program
from ..reach import STEADY, Ray, limits
from .space import Space
from .tuning import Tuner

log = logging.getLogger("ici")


@dataclass(frozen=True, repr=False)
class Synthesis(Presentable):
    """Loads and ceilings are shares of the way to each corner of the outer bound."""

    policy: Policy
    files: tuple[Path, ...]
    delta: Delta | None
    loads: Mapping[str, Estimate]
    ceiling: Mapping[str, float]  # of every table of this kind, with or without holding
    relative_to: str = "bound"  # for the loads

    @property
    def full_loads(self) -> dict[str, float]:
        return _full_loads(self.delta, self.relative_to) if self.delta else {}

    def _in_short(self) -> str:
        return str(self.files[0])

    def to_dict(self) -> dict[str, Any]:
        return {
            "files": [str(path) for path in self.files],
            "policy_hash": self.policy.fingerprint,
            **(self.delta.settings() if self.delta else {"delta": None}),
            "priority": self.policy.priority,
            "load": {corner: load.to_dict() for corner, load in self.loads.items()},
            "ceiling": self.ceiling,
            "capacity": _full_loads(self.delta, "capacity") if self.delta else {},
            "relative_to": self.relative_to,
        }


def _full_loads(delta: Delta, relative_to: str) -> dict[str, float]:
    return {at: full_load(delta, it, relative_to) for at, it in outer_bound(delta).corners.items()}


def synth(
    delta: DeltaLike | None,
    out: PathLike,
    *,
    hold: bool = False,
    adaptive: bool = False,
    source: Table | None = None,
    relative_to: str | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
    **links: Unpack[LinkOptions],
) -> Synthesis:
    """Write a policy for the channel, with the queues of `source` or else the paper's."""
    given = delta is not None or any(it is not None for it in links.values())
    if not given and not adaptive:
        raise InputError(f"give the channel with {option('delta')}")
    channel = model_for(None, delta, links) if given else None
    seed, jobs = values.count(option("seed"), seed, 0, MAX_SEED - 1), worker_count(jobs)
    relative_to = checked({"relative_to": relative_to or "bound"})["relative_to"]
    paths = policy_paths(out)
    template = catalog.fallback_grid() if adaptive else catalog.default_policy_file()
    base = load_settings(template.with_suffix(".json"))
    if source is not None:
        own = load_settings(source)
        queues = _for_max_weight(own.queues) if adaptive else own.queues
        scheduler = _carried_over(base, queues)
        base = replace(base, queues=queues, priority=own.priority, scheduler=scheduler)
    base = replace(base, name=paths["table"].stem, files={}, places={}, flexible={})
    if hold:
        base = replace(base, scheduler=replace(base.scheduler, end_chains=True))
    everything = open_cells(base.queues, hold=hold or adaptive)
    policy = require_sound(replace(base, cells=everything))

    if channel is None:
        return Synthesis(policy, tuple(write_policy(policy, paths)), None, {}, {})
    policy = replace(policy, example_delta=tuple(channel))
    if not adaptive:
        policy = _tuned(policy, channel, hold, seed, jobs, progress)
    corners, program = outer_bound(channel).corners, Program(base.queues, everything, channel)
    # The next seed is one that the tuning never saw.
    plans = (
        make_plan(policy, channel, corner=at, load=1, relative_to=relative_to, seed=seed + 1)
        for at in corners
    )
    found = limits([Ray(for_steering(it, None), STEADY) for it in plans], 1, jobs)
    for corner, limit in zip(corners, found, strict=True):
        if limit.doubt:
            log.warning(f"the load toward {corner} is unsure: {limit.doubt}")
    return Synthesis(
        policy=policy,
        files=tuple(write_policy(policy, paths)),
        delta=channel,
        loads={at: it.load for at, it in zip(corners, found, strict=True)},
        ceiling={corner: program.share(rates) for corner, rates in corners.items()},
        relative_to=relative_to,
    )


def _carried_over(template: Policy, queues: QueueSet) -> Scheduler:
    """The template's scheduler for other queues, each set like the one that means the same."""
    twins = {replace(it, name=""): it.name for it in template.queues.queues}

    def renamed(entries: ByQueue) -> ByQueue:
        found = (
            (it.name, dict(entries).get(twins.get(replace(it, name=""), "")))
            for it in queues.queues
        )
        return tuple(sorted((name, value) for name, value in found if value is not None))

    changes: dict[str, Any] = {key: renamed(getattr(template.scheduler, key)) for key in BY_QUEUE}
    return replace(template.scheduler, **changes)


def _for_max_weight(queues: QueueSet) -> QueueSet:
    """Held items pile up on some channels if the joint rules come first."""
    queues = with_rule_order(queues, singles_first(queues.rules))
    document = {**queues.document, "cut_back": queues.document.get("cut_back", True)}
    return replace(queues, document=document, cut_back=document["cut_back"])


def _tuned(
    base: Policy, delta: Delta, hold: bool, seed: int, jobs: int, progress: Progress | None
) -> Policy:
    listed = catalog.listings(bundled_only=True)
    bundled = (
        load_policy(it.grid) for it in listed if it.applies and bool(it.companion_of) == hold
    )

    def meaning(queues: QueueSet) -> QueueSet:  # with holding, the order of the rules is searched
        return replace(queues, rules=singles_first(queues.rules)) if hold else queues

    examples = [it for it in bundled if meaning(it.queues) == meaning(base.queues)]
    rival = next((it for it in examples if any_holds(it.conditions, delta)), None)
    tuner = Tuner(Space(base, examples, hold=hold), delta, seed, jobs)
    exactly = " and ".join(f"{a} == {b!r}" for a, b in zip(LINK_NAMES, delta, strict=True))
    holding = "with" if hold else "without"
    return replace(
        tuner.tune(rival, progress),
        description=f"Synthesised for the channel {delta}, {holding} holding, from seed {seed}.",
        conditions=(exactly,) if delta.independent else (),  # δ alone would claim too much
    )
