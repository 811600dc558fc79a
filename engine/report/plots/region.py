"""Stability regions, ceilings and outer bounds in the plane of the two rates."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...channel.traffic import Rates, scaled
from ...policy.model import Policy
from ...studies.bounds import BoundReport
from ...studies.region import Region, directions
from ...theory.outer_bound import OuterBound, outer_bound
from ...theory.program import program_of
from ..targets import REGION_PANELS
from .picture import Notes, Picture
from .style import series_style

_CEILING_RAYS = 49
_ZONE_SHADES = {1: "0.97", 2: "0.90", 3: "0.90", 4: "0.80", 5: "0.80"}
_SQUARE = (5.2, 5.0)
_LIMIT: dict[str, Any] = {"linestyle": ":", "linewidth": 1.1}


def _angles(points: Iterable[Rates]) -> list[float]:
    return [math.degrees(math.atan2(second, first)) for first, second in points]


def _corner_names(bound: OuterBound) -> dict[Rates, str]:
    corners = bound.corners
    return {it: "=".join(at for at in corners if corners[at] == it) for it in corners.values()}


def _path(axes: Axes, notes: Notes, name: str, points: Iterable[Rates], **style: Any) -> Line2D:
    x, y = zip(*list(points) or [(0, 0)], strict=True)
    notes.data(name, x=x, y=y)
    return axes.plot(x, y, **style)[0]


def _frame(axes: Axes, bounds: Sequence[OuterBound]) -> None:
    reach = 1.1 * max([0.01, *(max(rates) for bound in bounds for rates in bound.outline)])
    axes.set(xlim=(0, reach), ylim=(0, reach), aspect="equal")
    axes.set(xlabel=r"$\lambda_1$ (bits per slot)", ylabel=r"$\lambda_2$ (bits per slot)")


def _bound(bound: OuterBound, zones: bool, axes: Axes, notes: Notes) -> None:
    for zone, shape in bound.zone_outlines().items() if zones else ():
        xs, ys = zip(*shape, strict=True)
        axes.fill(xs, ys, facecolor=_ZONE_SHADES[zone], edgecolor="0.5", linewidth=0.6)
        notes.data(f"zone{zone}", x=xs, y=ys)
        # Zones 4 and 5 lie along the bound, so their labels keep to the inner corner.
        x, y = (np.mean([*it, *[it[0]] * 2 * (zone > 3)]) for it in (xs, ys))
        axes.text(float(x), float(y), f"Z{zone}", ha="center", va="center")
    notes.legend["outer bound"] = _path(axes, notes, "bound", bound.outline, color="black")
    for rates, name in _corner_names(bound).items():
        axes.plot(*rates, "k*", markersize=7, zorder=5, clip_on=False)
        axes.annotate(name, rates, xytext=(4, 4), textcoords="offset points", fontweight="bold")
    _frame(axes, [bound])


def _ceilings(policy: Policy, bound: OuterBound) -> dict[Rates, float]:
    program = program_of(policy, bound.delta)
    return {rates: program.share(rates) for rates in directions(bound, _CEILING_RAYS)}


def bounds_picture(reports: Sequence[BoundReport], zones: bool) -> Picture:
    """One bound with its corners, or several over each other; and a table's ceiling under each."""

    def plane(axes: Axes, notes: Notes) -> None:
        for at, report in enumerate(reports):
            bound, style, name = report.bound, series_style(at), f"δ = {report.bound.delta}"
            if reports[1:]:
                notes.legend[name] = _path(axes, notes, name, bound.outline, **style)
            else:
                _bound(bound, zones, axes, notes)
            if report.policy:
                limits = (scaled(*it) for it in _ceilings(report.policy, bound).items())
                line = _path(axes, notes, f"{name} ceiling", limits, color=style["color"], **_LIMIT)
                notes.legend.setdefault(f"ceiling of {report.policy.name}", line)
            if bound.delta.transitions:
                blind = outer_bound(bound.delta.memoryless()).outline
                line = _path(axes, notes, f"{name} blind", blind, color="0.5", linewidth=0.7)
                notes.legend["memory ignored"] = line
        _frame(axes, [it.bound for it in reports])

    return Picture(
        {"region": plane}, _SQUARE, "" if reports[1:] else f"δ = {reports[0].bound.delta}"
    )


def region_picture(region: Region, zones: bool) -> Picture:
    bound = region.bound
    ceilings = [_ceilings(it.ray.plan.policy, bound) for it in region.boundaries]
    any_ceiling = {"a table's ceiling": Line2D([], [], color="0.3", **_LIMIT)}

    def plane(axes: Axes, notes: Notes) -> None:
        _bound(bound, zones, axes, notes)
        for at, (it, ceiling) in enumerate(zip(region.boundaries, ceilings, strict=True)):
            style, limits = series_style(at), map(scaled, ceiling, ceiling.values())
            _path(axes, notes, f"{it.label} ceiling", limits, color=style["color"], **_LIMIT)
            notes.legend[it.label] = _path(
                axes, notes, it.label, (p.rates for p in it.points), **style
            )
        notes.legend |= any_ceiling

    def share(axes: Axes, notes: Notes) -> None:
        notes.legend.setdefault("outer bound", axes.axhline(1, color="black", zorder=1))
        for at, (it, ceiling) in enumerate(zip(region.boundaries, ceilings, strict=True)):
            style, limits = series_style(at), zip(_angles(ceiling), ceiling.values(), strict=True)
            _path(axes, notes, f"{it.label} ceiling share", limits, color=style["color"], **_LIMIT)
            x = _angles(point.bound for point in it.points)
            y, error = zip(
                *((point.load.mean, point.uncertainty) for point in it.points), strict=True
            )
            bars = axes.errorbar(x, y, error, elinewidth=0.7, capsize=2, **style)
            notes.legend.setdefault(it.label, bars)
            notes.data(f"{it.label} share", x=x, y=y, error=error)
        notes.legend |= any_ceiling
        axes.set(
            xlabel=r"direction (degrees from the $\lambda_1$ axis)", ylabel="share of the bound"
        )
        axes.set_xticks(range(0, 91, 15))
        names = _corner_names(bound)
        axes.secondary_xaxis("top").set_xticks(_angles(names), names.values())

    return Picture(
        dict(zip(REGION_PANELS, (plane, share), strict=True)), _SQUARE, f"δ = {bound.delta}"
    )
