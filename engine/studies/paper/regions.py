"""The paper's experiments on the shape of the stability region."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import pandas as pd

from ...channel.delta import Delta, parse_delta
from ...channel.traffic import scaled
from ...policy.conditions import any_holds
from ...policy.model import CORNERS
from ...theory.outer_bound import area, outer_bound
from ..bounds import known_bound
from .lab import Chart, Claim, Experiment, Lab, Parameters, paper_method, percent, within_epsilon


def nonhomogeneous(lab: Lab, given: Parameters) -> Experiment:
    delta, wrong, at = parse_delta(given["delta"]), given["wrong_corner"], given["at"]
    paper, adaptive = lab.tables(delta, given)
    plans = {
        paper.name: lab.plan(paper, delta, given),
        adaptive.name: lab.plan(adaptive, delta, given),
        f"{paper.name}, rules of {wrong}": lab.plan(paper, delta, given, use_corner=wrong),
    }
    region = lab.region({label: lab.ray(plan, "paper") for label, plan in plans.items()})
    bound, (own, _, forced) = region.bound, region.boundaries
    reached = {corner: own.at(bound.corners[corner]) for corner in CORNERS}
    right, mistaken = reached[at], forced.at(bound.corners[at])
    claims = [
        Claim(
            "Every corner is reached.",
            f"within ε = {given['epsilon']:g} of the bound",
            "; ".join(f"{corner}: {percent(it.load)} of it" for corner, it in reached.items()),
            all(within_epsilon(bound, it.rates, given["epsilon"]) for it in reached.values()),
        ),
        Claim(
            f"Corner {wrong}'s rules shrink the region at corner {at}.",
            "strictly smaller",
            f"{percent(mistaken.load)} of the bound, against {percent(right.load)}",
            right.load.mean - mistaken.load.mean
            > math.hypot(right.uncertainty, mistaken.uncertainty),
        ),
    ]
    title = f"The region for δ = {delta}"
    return Experiment(title, paper_method(given, lab), region.to_frame(), region, claims)


def zones(_lab: Lab, given: Parameters) -> Experiment:
    bound = outer_bound(parse_delta(given["delta"]))
    shapes = bound.zone_outlines()
    covered = sum(map(area, shapes.values())) / area([(0, 0), *bound.outline])
    own = [bound.corner_probabilities(bound.corners[corner])[corner] for corner in CORNERS]
    claim = Claim(
        "Five zones cover the region, and each corner uses its own rules.",
        "five zones; probability 1 at each corner",
        f"{len(shapes)} zones cover {covered:.1%}; probabilities "
        + ", ".join(f"{p:g}" for p in own),
        len(shapes) == 5 and all(math.isclose(value, 1) for value in [covered, *own]),
    )
    rows = [(zone, *rates) for zone, outline in shapes.items() for rates in outline]
    data = pd.DataFrame(rows, columns=["zone", "rate1", "rate2"])
    method = "Computed from the outer bound, without simulation."
    return Experiment(f"The zones at δ = {bound.delta}", method, data, bound, [claim])


def unknown_capacity(lab: Lab, given: Parameters) -> Experiment:
    delta, slots = parse_delta(given["delta"]), given["longer_slots"] // lab.shortening
    tables = lab.tables(delta, given)
    region = lab.region({it.name: lab.ray(lab.plan(it, delta, given), "paper") for it in tables})
    plan = lab.plan(tables[0], delta, given, slots=slots, drain=None, load=1)
    (longer,) = lab.lighter().reach([lab.ray(plan, "paper")])
    short, adaptive = (it.at(region.bound.corners["C"]).load for it in region.boundaries)
    reported, tolerance = given["paper"]["gap"], given["tolerance"]["gap"]
    claims = [
        Claim(
            "A gap remains at corner C.",
            f"{reported:.1%}",
            f"{1 - short.mean:.1%} ± {short.margin:.1%} "
            f"({tables[1].name}: {1 - adaptive.mean:.1%}); tolerance {tolerance:.1%}",
            abs(1 - short.mean - reported) <= tolerance + (short.margin or 0),
        ),
        Claim(
            "Longer runs do not close that gap.",
            "it stays",
            f"{1 - longer.mean:.1%} ± {longer.margin:.1%} at n = {slots:,}",
            1 - longer.mean >= reported - tolerance,
        ),
    ]
    method = (
        f"{paper_method(given, lab)} No regime covers this channel; {tables[0].name} is nearest."
    )
    title = f"The region for δ = {delta}, where the capacity is unknown"
    return Experiment(title, method, region.to_frame(), region, claims)


def epsilon(lab: Lab, given: Parameters) -> Experiment:
    delta = parse_delta(given["delta"])
    table = lab.paper_table(delta, given)
    plans = {f"ε = {it:.1%}": lab.plan(table, delta, given, epsilon=it) for it in given["epsilons"]}
    region = lab.region({label: lab.ray(plan, "strict") for label, plan in plans.items()})
    loose, tight = ([point.load.mean for point in it.points] for it in region.boundaries)
    claim = Claim(
        "A larger ε brings the region closer to the bound.",
        "closer, with the same shape",
        "mean share of the bound: "
        + "; ".join(
            f"{sum(it) / len(it):.1%} at {at}" for at, it in zip(plans, (loose, tight), strict=True)
        ),
        all(a >= b for a, b in zip(loose, tight, strict=True)) and sum(loose) > sum(tight),
    )
    method = (
        f"n = {given['slots']:,}, β = {given['drain']}, {table.name}; each point is the mean of "
        f"{lab.replications} bisections. The test is decoded/arrived ≥ 1 − ε. The paper's own test "
        f"counts the drain, {given['drain'] / given['slots']:.1%} of the slots, as loss, so no run "
        "can pass it at a smaller ε than that."
    )
    return Experiment(f"Two values of ε at δ = {delta}", method, region.to_frame(), region, [claim])


def _shares(lab: Lab, given: Parameters, channels: Sequence[Delta]) -> tuple[pd.DataFrame, Claim]:
    """Both tables at each corner of each channel, without B where it only mirrors A."""
    cases = [
        (delta, corner, table)
        for delta in channels
        for corner in (CORNERS if delta != delta[::-1] else ("A", "C"))
        for table in lab.tables(delta, given)
    ]
    plans = [lab.plan(table, delta, given, corner=at, load=1) for delta, at, table in cases]
    loads = lab.reach([lab.ray(replace(plan, corner=None), "paper") for plan in plans])
    data = pd.DataFrame(
        {
            **delta._asdict(),
            "channel": channels.index(delta) + 1,
            "corner": corner,
            "table": table.name,
            "series": "paper's tables" if table.conditions else table.name,
            "share": load.mean,
            "margin": load.margin,
            "within_epsilon": within_epsilon(
                outer_bound(delta), scaled(plan.rates, load.mean), given["epsilon"]
            ),
        }
        for (delta, corner, table), plan, load in zip(cases, plans, loads, strict=True)
    )
    met = data.groupby(["series", "channel"], sort=False)["within_epsilon"].all()
    counts = met.groupby("series", sort=False).sum()
    lowest = data.groupby("series", sort=False)["share"].min()
    claim = Claim(
        "The protocol meets the bound on all of these channels.",
        f"within ε = {given['epsilon']:g} everywhere",
        "; ".join(
            f"{name}: on {counts[name]} of {len(channels)} channels, at least {lowest[name]:.1%}"
            for name in counts.index
        ),
        bool(counts.iloc[0] == len(channels)),
    )
    return data, claim


def _range(
    lab: Lab, given: Parameters, channels: Sequence[Delta], title: str, x: str, x_label: str
) -> Experiment:
    lab = lab.lighter()
    data, claim = _shares(lab, given, channels[:: lab.thinning])
    charts = [
        Chart(
            x, "share", x_label, f"share of the bound at {at}", "margin", {"corner": at}, "points"
        )
        for at in data["corner"].unique()
    ]
    return Experiment(title, paper_method(given, lab), data, charts, [claim])


def homogeneous_range(lab: Lab, given: Parameters) -> Experiment:
    steps = round(1 / given["step"])
    channels = [parse_delta(step / steps) for step in range(steps + 1)]
    return _range(lab, given, channels, "Equal links, from δ = 0 to 1", "d11", "δ")


def symmetric_range(lab: Lab, given: Parameters) -> Experiment:
    every = (Delta(d, c, c, d) for d, c in product(given["direct"], given["cross"]))
    channels = [delta for delta in every if known_bound(delta).capacity_known]
    label = "channel (by direct δ, then cross δ)"
    return _range(lab, given, channels, "The symmetric range of Claim 1", "channel", label)


def nonhomogeneous_range(lab: Lab, given: Parameters) -> Experiment:
    every = (Delta(*links) for links in product(*given["links"]))
    channels = [it for it in every if any_holds(lab.paper_table(it, given).conditions, it)]
    title, label = "The non-homogeneous range of Claim 1", "channel (see the data)"
    return _range(lab, given, channels, title, "channel", label)
