"""The grid, with the cells that differ marked."""

from collections import defaultdict
from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from ...channel.situations import SITUATIONS
from ...policy.diff import matching_keys
from ...policy.model import CellKey
from ...studies.comparison import DiffReport
from .style import COLOURS, legend, literal

_STYLES: dict[str, dict[str, Any]] = {
    "changed at every corner": {"facecolor": COLOURS[0]},
    "changed at the corners named": {"facecolor": COLOURS[4]},
    "row only on the left": {"facecolor": "0.93", "hatch": "///", "edgecolor": "0.7"},
}


def diff_figure(report: DiffReport) -> Figure:
    rows = report.left.queues.rows()
    figure = Figure(figsize=(8.5, 2 + 0.22 * len(rows)), layout="constrained")
    axes = figure.add_subplot()
    corners: dict[CellKey, str] = defaultdict(str)
    for change in report.cells:
        corners[change.key] += change.corner or ""
    everywhere, somewhere, unmatched = _STYLES
    matched, used = matching_keys(report.left, report.right), set()
    for key in report.left.queues.cell_keys:
        if key in corners or key not in matched:
            kind = unmatched if key not in matched else somewhere if corners[key] else everywhere
            x, y = key.sn, rows.index(key.origins)
            axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, linewidth=0, **_STYLES[kind]))
            axes.text(x, y, "".join(sorted(corners.get(key, ""))), ha="center", va="center", size=7)
            used.add(kind)
    axes.set_xticks(list(SITUATIONS))
    axes.set_yticks(range(len(rows)), [literal(", ".join(row)) for row in rows], size=8)
    axes.set_xticks([sn + 0.5 for sn in SITUATIONS], minor=True)
    axes.set_yticks([row + 0.5 for row in range(len(rows))], minor=True)
    axes.grid(which="minor", color="0.85", linewidth=0.6)
    axes.tick_params(which="both", length=0)
    axes.set(xlim=(0.5, len(SITUATIONS) + 0.5), ylim=(len(rows) - 0.5, -0.5))
    axes.set(xlabel="situation number (SN)", ylabel="origins (tx1, tx2)")
    title = f"{report.left.name} against {report.right.name}: {len(corners)} cells differ"
    if extra := report.only_in["right"]:
        title += f"\nrows with {', '.join(extra)} are only on the right, and not drawn"
    axes.set_title(literal(title))
    if used:
        legend(figure, {kind: Patch(**style) for kind, style in _STYLES.items() if kind in used})
    return figure
