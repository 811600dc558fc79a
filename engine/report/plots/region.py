"""The stability region under its outer bound."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...channel.traffic import Rates, scaled
from ...studies.bounds import BoundReport
from ...studies.region import Region, directions
from ...theory.outer_bound import OuterBound, outer_bound
from ...theory.program import program_of
from .style import legend, literal, panels, series_style

_CEILING_RAYS = 49
_ZONE_SHADES = {1: "0.97", 2: "0.90", 3: "0.90", 4: "0.80", 5: "0.80"}


def _angle(rates: Rates) -> float:
    return math.degrees(math.atan2(rates[1], rates[0]))


def _corner_names(bound: OuterBound) -> dict[Rates, str]:
    corners = bound.corners
    return {it: "=".join(at for at in corners if corners[at] == it) for it in corners.values()}


def _outline(bound: OuterBound) -> Iterable[Sequence[float]]:
    return zip(*bound.outline or [(0, 0)], strict=True)


def _frame(axes: Axes, bounds: Sequence[OuterBound]) -> None:
    reach = 1.1 * max([0.01, *(max(rates) for bound in bounds for rates in bound.outline)])
    axes.set(xlim=(0, reach), ylim=(0, reach), aspect="equal")
    axes.set(xlabel="λ₁ (bits per slot)", ylabel="λ₂ (bits per slot)")


def _draw_bound(axes: Axes, bound: OuterBound, zones: bool) -> Line2D:
    for zone, shape in bound.zone_outlines().items() if zones else ():
        xs, ys = zip(*shape, strict=True)
        axes.fill(xs, ys, facecolor=_ZONE_SHADES[zone], edgecolor="0.5", linewidth=0.6)
        # Zones 4 and 5 lie along the bound, so their labels keep to the inner corner.
        x, y = (np.mean([*it, *[it[0]] * 2 * (zone > 3)]) for it in (xs, ys))
        axes.text(float(x), float(y), f"Z{zone}", ha="center", va="center", size=9)
    (line,) = axes.plot(*_outline(bound), color="black", linewidth=1.6)
    for rates, name in _corner_names(bound).items():
        axes.plot(*rates, "k*", markersize=8, zorder=5, clip_on=False)
        axes.annotate(name, rates, xytext=(5, 5), textcoords="offset points", fontweight="bold")
    _frame(axes, [bound])
    axes.set_title(literal(f"δ = {bound.delta}"))
    return line


def bounds_figure(reports: Sequence[BoundReport], zones: bool = False) -> Figure:
    """One bound with its corners, or several over each other; and a table's ceiling under each."""
    figure, (axes,) = panels(1, height=5.6)
    entries: dict[str, Any] = {}
    for at, report in enumerate(reports):
        bound, style = report.bound, series_style(at)
        if reports[1:]:
            (entries[f"δ = {bound.delta}"],) = axes.plot(*_outline(bound), **style)
        else:
            entries["outer bound"] = _draw_bound(axes, bound, zones)
        if report.policy:
            rays = list(directions(bound, _CEILING_RAYS))
            limits = map(program_of(report.policy, bound.delta).limit, rays)
            (entries[f"ceiling of {report.policy.name}"],) = axes.plot(
                *zip(*limits, strict=True), color=style["color"], linestyle="--", linewidth=1
            )
        if bound.delta.transitions:
            blind = _outline(outer_bound(bound.delta.memoryless()))
            (entries["memory ignored"],) = axes.plot(
                *blind, color=style["color"], linestyle=":", linewidth=1.2
            )
    _frame(axes, [it.bound for it in reports])
    legend(figure, entries, columns=2)
    return figure


def zones_figure(bound: OuterBound) -> Figure:
    figure, (axes,) = panels(1, height=5.0)
    _draw_bound(axes, bound, zones=True)
    return figure


def region_figure(region: Region, zones: bool = False) -> Figure:
    figure, (plane, share) = panels(2, height=5.2)
    bound = region.bound
    entries: dict[str, Any] = {"outer bound": _draw_bound(plane, bound, zones)}
    fine = list(directions(bound, _CEILING_RAYS))
    for at, boundary in enumerate(region.boundaries):
        style, points = series_style(at), boundary.points
        program = program_of(boundary.ray.plan.policy, bound.delta)
        ceilings = [program.share(rates) for rates in fine]
        dashes: dict[str, Any] = {"color": style["color"], "linestyle": "--", "linewidth": 1}
        plane.plot(*zip(*map(scaled, fine, ceilings), strict=True), **dashes)
        share.plot([_angle(rates) for rates in fine], ceilings, **dashes)
        (entries[boundary.label],) = plane.plot(
            *zip(*(it.rates for it in points), strict=True), **style
        )
        share.errorbar(
            [_angle(point.bound) for point in points],
            [point.load.mean for point in points],
            [point.uncertainty for point in points],
            elinewidth=0.7,
            capsize=2,
            **style,
        )
    entries["a table's ceiling"] = Line2D([], [], color="0.4", linestyle="--", linewidth=1)
    share.axhline(1, color="black", linewidth=1.6, zorder=1)
    share.set(xlabel="direction of the ray (degrees from the λ₁ axis)", ylabel="share of the bound")
    share.set_xticks(range(0, 91, 15))
    names = _corner_names(bound)
    share.secondary_xaxis("top").set_xticks([_angle(rates) for rates in names], names.values())
    legend(figure, entries)
    return figure
