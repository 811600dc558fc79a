"""A story as one page that needs no network, and steps through its scenes."""

from collections.abc import Iterable
from dataclasses import asdict
from html import escape

from ...channel.situations import SITUATIONS
from ...files.text import printable
from ...policy.model import CellKey, Policy, format_cell
from ...studies.watching.story import Story
from ..blocks import beside, files_line, html, whole_page
from ..tables.symbols import letters_of
from .text import NAMES, ending, sentences, title

_CONTROLS = """<nav><button id="back" aria-label="Back">◀</button>
<button id="play">Play</button>
<button id="next" aria-label="Forward">▶</button>
<input id="at" type="range" min="0" value="0" aria-label="Slot"><output id="slot"></output></nav>
<p><small>Keys: ← and → step, Home and End jump, and Space plays. Queues are as the slot
leaves them, and a dashed item is held. A heavy link is on and in use,
and a dotted one is off.</small></p>"""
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
    return (
        f'<h2>The cell that fired</h2><div class="scroll"><table id="grid"><thead>{head}</thead>'
        f"<tbody>{''.join(rows)}</tbody></table></div>{html([f'{key}; … stands for more moves.'])}"
    )


def story_page(story: Story) -> str:
    policy = story.run.plan.policy
    rows = {row: at for at, row in enumerate(policy.queues.rows())}
    scenes = [
        asdict(it) | {"told": list(sentences(it, policy.queues)), "row": rows.get(it.origin)}
        for it in story.scenes
    ]
    cards = "".join(
        f'<section id="{kind}{user}" class="user{user}"><h2>{name} {user}</h2><dl></dl></section>'
        for user in (1, 2)
        for kind, name in (("tx", "Transmitter"), ("rx", "Receiver"))
    )
    body = f"""<h1>{escape(printable(title(story)))}</h1>{html([NAMES])}{_CONTROLS}
<noscript>This page needs JavaScript.</noscript>
<main>{_LINKS}{cards}<ol id="told" aria-live="polite"></ol></main>{_grid(policy)}
{html([ending(story), files_line(story.run.plan.files())])}"""
    style, script = beside(__file__, "watch.css"), beside(__file__, "watch.js")
    data = {"scenes": scenes, "bit": story.bit, "queues": policy.queues.names}
    return whole_page("watch", title(story), body, style, script, data)
