"""`ici watch`: a short run as scenes, or only those that mattered to one bit."""

import logging
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from threading import get_ident
from typing import Any

from ...channel.delta import DeltaLike
from ...files.findings import InputError, option, quoted
from ...files.output import PathLike
from ...files.presentable import Presentable
from ...files.text import counted
from ...policy.checking.checks import is_sound
from ...policy.storage.read import Table
from ...simulation.feeding.trace import Item, Slot, SlotReader
from ...simulation.planning.options import RunOptions, require_taken
from ...simulation.planning.plan import Plan
from ...simulation.result import RunResult
from ...simulation.run import prepare, replicate
from .receivers import named
from .scenes import Scene, Stage, Whereabouts

DEFAULT_SLOTS, MOST_SLOTS, MOST_BITS = 12, 1000, 3000


@dataclass(frozen=True, repr=False)
class Story(Presentable):
    run: RunResult
    scenes: tuple[Scene, ...]
    bit: str | None = None  # that it follows
    lifetime: int | None = None  # of that bit, if it was decoded
    lost_bits: tuple[str, ...] = ()  # at the end of the run, for good
    warnings: tuple[str, ...] = ()
    every_scene: tuple[Scene, ...] = ()  # whether or not it mattered to that bit
    trails: Mapping[str, list[Whereabouts]] = field(default_factory=dict)  # of each bit

    @property
    def lost(self) -> tuple[int, int]:
        return self.run.lost

    @property
    def under_way(self) -> list[str]:
        """The bits that are neither decoded nor lost."""
        found = (it for scene in self.every_scene for each in scene.decoded for it in each)
        settled = {*self.lost_bits, *(it["bit"] for it in found if it["own"])}
        return [it for scene in self.every_scene for it in scene.arrived if it not in settled]

    def _in_short(self) -> str:
        return f"{self.bit or self.run.plan.policy.name}: {counted(len(self.scenes), 'slot')}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "bit": self.bit,
            "lifetime": self.lifetime,
            "lost": list(self.lost),
            "lost_bits": list(self.lost_bits),
            "warnings": list(self.warnings),
            "slots": list(map(asdict, self.scenes)),
            "settings": self.run.plan.to_dict(),
        }


def story_of(
    table: Table,
    delta: DeltaLike | None,
    policy_file: PathLike | None,
    lint: bool,
    bit: str | None,
    options: RunOptions,
) -> Story:
    require_taken("watch", options)
    followed = None if bit is None else _bit(bit)
    with _listening() as warnings:
        plan = prepare(table, delta, policy_file, lint, options)
    if options.get("slots") is None:  # the start of the default run
        length = min(plan.slots, MOST_SLOTS if followed else DEFAULT_SLOTS)
        plan = plan.but(slots=length, drain=max(length - plan.end, 0))
    _refuse_long(plan)
    slots: list[Slot] = []
    reader = SlotReader(plan.policy)
    stage = Stage(plan.policy.queues, is_sound=is_sound(plan.policy))
    run = replicate(plan, 1, 1, None, lambda events: slots.extend(reader.read(events)))
    if run.stopped == "interrupted":
        raise KeyboardInterrupt
    scenes = tuple(map(stage.play, slots))
    lost = tuple(map(named, stage.lost))
    story = Story(run, scenes, None, None, lost, tuple(warnings), scenes, dict(stage.trails))
    return _following(story, followed, stage) if followed else story


@contextmanager
def _listening() -> Iterator[list[str]]:
    """The warnings that are given meanwhile. They still go where they would."""
    log, thread, heard = logging.getLogger("ici"), get_ident(), list[str]()

    def hear(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING and record.thread == thread:
            heard.append(record.getMessage())
        return True

    log.addFilter(hear)
    try:
        yield heard
    finally:
        log.removeFilter(hear)


def _bit(name: str) -> Item:
    if not (match := re.fullmatch(r"([ab])(\d{1,9})", str(name).strip().lower())):
        raise InputError(f"{option('bit')} takes a name such as a3 or b5, not {quoted(name)}")
    return "ab".index(match[1]), (int(match[2]),)


def _refuse_long(plan: Plan) -> None:
    bits = sum(plan.backlog) if plan.backlog else sum(plan.rates) * plan.end
    if plan.arrivals and plan.replayed:
        bits = int(plan.arrivals.rows[: plan.end].sum())
    if plan.slots > MOST_SLOTS or bits > MOST_BITS:
        raise InputError(
            f"watch shows at most {MOST_SLOTS:,} slots and {MOST_BITS:,} bits, and this run has "
            f"{plan.slots:,} and about {bits:,.0f}; lower {option('slots')} or the traffic, or "
            f"write a {option('trace')} of a run"
        )


def _following(story: Story, bit: Item, stage: Stage) -> Story:
    name, user = named(bit), bit[0]
    start = next((it.slot for it in story.scenes if name in it.arrived), None)
    if start is None:
        raise InputError(
            f"{name} does not arrive within {counted(len(story.scenes), 'slot')}; user {user + 1} "
            f"has {counted(story.run.arrived[user], 'bit')}, counted from 0"
        )
    found = stage.receivers[user].found.get(bit)
    end = max(found.slots) if found else story.scenes[-1].slot
    scenes = [
        it
        for it in story.scenes[: end + 1]
        if (found and it.slot in found.slots) or is_handled(name, it)
    ]
    return replace(
        story, scenes=tuple(scenes), bit=name, lifetime=end - start + 1 if found else None
    )


def is_handled(bit: str, scene: Scene) -> bool:
    return bit in "⊕".join(_handled(scene)).split("⊕")


def _handled(scene: Scene) -> Iterator[str]:
    """The items to which something happened at a transmitter."""
    yield from (*scene.arrived, *filter(None, scene.sent), *scene.lost)
    yield from (it["partner"] for it in scene.moved if "partner" in it)
    yield from (it["xor"] for it in scene.cut)
    yield from (name for it in scene.formed for name in it["operands"])
    yield from (it["item"] for it in scene.released)
