"""`ici watch`: a short run as scenes, or only those that mattered to one bit."""

import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

from ...channel.delta import DeltaLike
from ...files.findings import InputError, option, quoted
from ...files.output import PathLike
from ...files.presentable import Presentable
from ...files.text import counted
from ...policy.storage.read import Table
from ...simulation.feeding.trace import Item, Slot, SlotReader
from ...simulation.planning.options import RunOptions, require_taken
from ...simulation.planning.plan import Plan
from ...simulation.result import RunResult
from ...simulation.run import prepare, replicate
from .receivers import named
from .scenes import Scene, Stage

DEFAULT_SLOTS, MOST_SLOTS, MOST_BITS = 12, 1000, 3000


@dataclass(frozen=True, repr=False)
class Story(Presentable):
    run: RunResult
    scenes: tuple[Scene, ...]
    bit: str | None = None  # that it follows
    lifetime: int | None = None  # of that bit, if it was decoded

    def _in_short(self) -> str:
        return f"{self.bit or self.run.plan.policy.name}: {counted(len(self.scenes), 'slot')}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "bit": self.bit,
            "lifetime": self.lifetime,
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
    plan = prepare(table, delta, policy_file, lint, options)
    if options.get("slots") is None:  # the start of the default run
        length = min(plan.slots, MOST_SLOTS if followed else DEFAULT_SLOTS)
        plan = plan.but(slots=length, drain=max(length - plan.end, 0))
    _refuse_long(plan)
    slots: list[Slot] = []
    reader, stage = SlotReader(plan.policy), Stage(plan.policy.queues)
    run = replicate(plan, 1, 1, None, lambda events: slots.extend(reader.read(events)))
    if run.stopped == "interrupted":
        raise KeyboardInterrupt
    story = Story(run, tuple(map(stage.play, slots)))
    return _following(story, followed, stage) if followed else story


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
        if (found and it.slot in found.slots) or name in "⊕".join(_handled(it)).split("⊕")
    ]
    return Story(story.run, tuple(scenes), name, end - start + 1 if found else None)


def _handled(scene: Scene) -> Iterator[str]:
    """The items to which something happened at a transmitter."""
    yield from (*scene.arrived, *filter(None, scene.sent))
    yield from (it["xor"] for it in scene.cut)
    yield from (name for it in scene.formed for name in it["operands"])
    yield from (it["item"] for it in scene.released)
