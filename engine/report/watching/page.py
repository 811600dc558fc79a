"""A story as one page that needs no network, and steps through its scenes."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from html import escape
from typing import Any

from ...channel.situations import SITUATIONS
from ...files.text import printable
from ...policy.model import CellKey, Policy, Queue, QueueSet, format_cell
from ...studies.watching.scenes import Scene
from ...studies.watching.story import Story
from ..blocks import beside, files_line, html, whole_page
from ..tables.symbols import letters_of
from .text import NAMES, ending, sentences, title, unsoundness

_CONTROLS = """<nav><button id="back" aria-label="Back">◀</button>
<button id="play">Play</button>
<button id="next" aria-label="Forward">▶</button>
<input id="at" type="range" min="0" value="0" aria-label="Slot" autocomplete="off">
<output id="slot"></output>
<label>Go to <input id="number" type="number" min="0" autocomplete="off"></label>
<select id="speed" aria-label="Speed" autocomplete="off"><option value="4">slow</option>
<option value="2" selected>normal</option><option value="0.5">fast</option>
<option value="0.1">very fast</option></select></nav>"""
_KEYS = (
    "Keys: ← and → step, Home and End jump, and Space plays. "
    "Click a bit to mark it, and to go to its next event."
)
_WORDS = {
    "item": "A bit, or an XOR of bits such as a3⊕a5. Queues are shown as the slot leaves them.",
    "held": "A dashed item may not be sent until a receiver has come to know it.",
    "heard": "The XOR of the items whose links to this receiver are on.",
    "knows": "The bits that this receiver has found, its own and the other's, newest first.",
    "waiting": "Signals that it heard and cannot use yet, cut down to their unknown bits.",
    "SN": "The situation number, from 1 to 16, says which of the four links are on. In the "
    "picture a heavy link is on and in use, and a dotted one is off.",
    "move": "Where the two items go: x/y puts tx1's in the queue x, and tx2's in y. The table's "
    "cell for the two origins and the SN says which moves there are.",
}
_RELATIONS = {"needs": "needs it", "knows": "has it", "none": "neither needs nor has it"}
_LINKS = """<svg viewBox="0 0 240 150" role="img" aria-label="The four links">
<g class="links"><path id="s11" d="M44 30H196"/><path id="s22" d="M44 120H196"/>
<path id="s12" d="M44 38 196 112"/><path id="s21" d="M44 112 196 38"/></g>
<g class="user1"><rect x="2" y="16" width="42" height="28"/>
<rect x="196" y="16" width="42" height="28"/></g>
<g class="user2"><rect x="2" y="106" width="42" height="28"/>
<rect x="196" y="106" width="42" height="28"/></g>
<text x="23" y="35">tx1</text><text x="217" y="35">rx1</text>
<text x="23" y="125">tx2</text><text x="217" y="125">rx2</text>
<text x="120" y="23">S11</text><text x="120" y="137">S22</text>
<text x="96" y="53">S12</text><text x="96" y="106">S21</text></svg>"""


def _grid(policy: Policy) -> str:
    letters = letters_of(policy.queues)

    def cell(key: CellKey) -> str:
        written = policy.cells[key]
        short = (
            written if isinstance(written, str) else "/".join(map(letters.__getitem__, written[0]))
        )
        more = "…" * (not isinstance(written, str) and len(written) > 1)
        return f'<td title="{escape(format_cell(written))}">{escape(printable(short))}{more}</td>'

    def row(heading: str, cells: Iterable[str]) -> str:
        return f"<tr><th>{escape(printable(heading))}</th>{''.join(cells)}</tr>"

    rows = (
        row(", ".join(it), (cell(CellKey(*it, sn)) for sn in SITUATIONS))
        for it in policy.queues.rows()
    )
    head = row("SN", (f"<th>{sn}</th>" for sn in SITUATIONS))
    key = ", ".join(f"{letter} is {name}" for name, letter in letters.items())
    key += ". The cell that fired has the move that was made. Any other has its first, and … if "
    return (
        '<details id="table"><summary>The cell that fired<span id="fired"></span></summary>'
        f'<div class="scroll"><table id="grid"><thead>{head}</thead><tbody>{"".join(rows)}</tbody>'
        f"</table></div>{html([key + 'there are more.'])}</details>"
    )


def _meaning(queue: Queue) -> str:
    start = "Bits arrive here. " * queue.arrivals
    halves = " It is half of a pair, whose XOR both receivers heard, so either half will do."
    return (
        f"{start}An item is here if its own receiver {_RELATIONS[queue.own]}, and the other "
        f"{_RELATIONS[queue.other]}.{halves * queue.shared}"
    )


def _words(queues: QueueSet) -> Iterator[tuple[str, str]]:
    yield from ((it.name, _meaning(it)) for it in queues.queues)
    yield queues.finished, "No queue: an item that goes here is not sent again."
    yield queues.silent, "No queue: it stands for a transmitter that sends nothing."
    yield from _WORDS.items()


def _fired(policy: Policy, scene: Scene) -> dict[str, Any] | None:
    if (key := CellKey(*scene.origin, scene.sn)) not in policy.cells:
        return None
    moves = (f"tx{it['tx']}'s {it['item']} goes to {it['into']}" for it in scene.moved)
    offers = len(policy.offered(key))
    among = f", by one of the cell's {offers} moves" * (offers > 1)
    return {
        "row": policy.queues.rows().index(scene.origin),
        "move": "/".join(scene.destination),
        "words": f": {','.join(scene.origin)} at SN{scene.sn}. {' and '.join(moves)}{among}.",
    }


def _data(story: Story) -> dict[str, Any]:
    policy, every = story.run.plan.policy, story.every_scene
    return {
        "scenes": [
            asdict(it) | {"told": list(sentences(story, it)), "fired": _fired(policy, it)}
            for it in story.scenes
        ],
        "bit": story.bit,
        "queues": policy.queues.names,
        "words": dict(_words(policy.queues)),
        "ending": list(ending(story)),
        "trails": story.trails,
        "born": {it: at.slot for at in every for it in at.arrived},
        "lost": {it: at.slot for at in every for it in at.lost if it in story.lost_bits},
        "signals": [[it.heard[rx] for it in every] for rx in (0, 1)],
        "learned": [{it["bit"]: at.slot for at in every for it in at.decoded[rx]} for rx in (0, 1)],
    }


def story_page(story: Story) -> str:
    policy = story.run.plan.policy
    cards = "".join(
        f'<section id="{kind}{user}" class="user{user}"><h2>{name} {user}</h2><dl></dl></section>'
        for user in (1, 2)
        for kind, name in (("tx", "Transmitter"), ("rx", "Receiver"))
    )
    notices = html([*unsoundness(policy), *(f"Warning: {it}" for it in story.warnings)])
    words = "".join(
        f"<dt>{escape(printable(word))}</dt><dd>{escape(meaning)}</dd>"
        for word, meaning in _words(policy.queues)
    )
    body = f"""<h1>{escape(printable(title(story)))}</h1>
<div id="notices" role="alert">{notices}</div>
{_CONTROLS}<noscript>This page needs JavaScript.</noscript>
<main><div id="lesson"><p id="marked"></p><ol id="told" aria-live="polite"></ol></div>
<div id="rest"><div id="network">{_LINKS}{cards}</div>{_grid(policy)}
<details open id="words"><summary>What the words mean</summary>{html([NAMES])}<dl>{words}</dl>
</details>{html([_KEYS, *ending(story), files_line(story.run.plan.files())])}</div></main>"""
    style, script = beside(__file__, "watch.css"), beside(__file__, "bits.js", "watch.js")
    data = _data(story)
    return whole_page("watch", title(story), body, style, script, data)
