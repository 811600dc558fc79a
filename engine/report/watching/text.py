"""What happened in each slot, in sentences."""

from collections.abc import Iterator

from ...files.text import counted
from ...policy.model import QueueSet
from ...studies.watching.scenes import Facts, Scene
from ...studies.watching.story import Story
from ..blocks import Block, Heading, files_line

NAMES = "Transmitter tx1 has the bits a0, a1, … for receiver rx1, and tx2 has b0, b1, … for rx2."


def title(story: Story) -> str:
    plan = story.run.plan
    rates = "" if plan.backlog else ", rates {:.4f}, {:.4f}".format(*plan.rates)
    subject = f"{story.bit} under " if story.bit else ""
    return f"{subject}{plan.policy.name} at δ = {plan.delta}{rates}, seed {plan.seed}"


def story_report(story: Story) -> Iterator[Block]:
    yield from (Heading(title(story)), NAMES)
    for scene in story.scenes:
        yield from ("", Heading(f"Slot {scene.slot}"))
        yield from (f"  {it}" for it in sentences(scene, story.run.plan.policy.queues))
    yield from ("", ending(story), files_line(story.run.plan.files()))


def ending(story: Story) -> str:
    slots = counted(story.run.tally.totals.slots, "slot")
    if story.bit and story.lifetime:
        return f"{story.bit} is decoded, with a lifetime of {counted(story.lifetime, 'slot')}."
    if story.bit:
        return f"{story.bit} is not decoded within these {slots}."
    (first, second), (sent1, sent2) = story.run.decoded, story.run.arrived
    return f"In {slots}, rx1 decoded {first} of its {sent1} bits, and rx2 {second} of {sent2}."


def sentences(scene: Scene, queues: QueueSet) -> Iterator[str]:
    if scene.arrived:
        yield f"Arrived: {', '.join(scene.arrived)}."
    for it in scene.cut:
        yield f"tx{it['tx']} cuts {it['xor']} back to {it['kept']}."
    for it in scene.formed:
        operands = map("{} from {}".format, it["operands"], it["origins"])
        yield f"tx{it['tx']} XORs {' with '.join(operands)}, into {it['into']}."
    if not any(scene.sent):
        yield "Nothing is sent."
        return
    sends = (
        f"tx{tx} sends {item} from {origin}" if item else f"tx{tx} is silent"
        for tx, item, origin in zip((1, 2), scene.sent, scene.origin, strict=True)
    )
    yield "; ".join(sends) + "."
    on = sorted(f"tx{name[1]}→rx{name[2]}" for name, is_on in scene.links.items() if is_on)
    yield f"Links on: {', '.join(on) or 'none'} (SN{scene.sn})."
    for rx in (0, 1):
        yield from _receiver(scene, rx)
    for it in scene.released:
        yield f"{it['item']} is no longer held, and joins {it['into']}."
    moves = (_move(it, scene.origin[it["tx"] - 1], queues) for it in scene.moved)
    yield f"Move {'/'.join(scene.destination)}: {'; '.join(moves)}."


def _receiver(scene: Scene, rx: int) -> Iterator[str]:
    signal, decoded = " ⊕ ".join(scene.heard[rx]) or "nothing", scene.decoded[rx]
    outcome = ", and keeps it for later" if scene.kept[rx] else ""
    if scene.heard[rx] and not (scene.kept[rx] or decoded):
        outcome = ", which it knew"
    findings = [_finding(it, scene.slot) for it in decoded]
    if findings and not outcome:
        outcome = f", and {findings.pop(0)}"
    yield f"rx{rx + 1} hears {signal}{outcome}."
    yield from (f"rx{rx + 1} then {it}." for it in findings)


def _finding(found: Facts, slot: int) -> str:
    what = f"decodes {found['bit']}" if found["own"] else f"learns {found['bit']}"
    source = f" from the signal of slot {found['slot']}" * (found["slot"] != slot)
    cancelled = f" by cancelling {' and '.join(found['cancelled'])}" * bool(found["cancelled"])
    return f"{what}{source}{cancelled}"


def _move(moved: Facts, origin: str, queues: QueueSet) -> str:
    item, into = moved["item"], moved["into"]
    if into == queues.finished:
        return f"{item} need not be sent again"
    if "cut_to" in moved:
        return f"{item} is cut back to {moved['cut_to']}, which joins {into}"
    if "held_for" in moved:
        return f"{item} is held for {into} until rx{moved['held_for']} has it"
    stays = into == origin and not queues[into].shared
    return f"{item} stays in {into}" if stays else f"{item} joins {into}"
