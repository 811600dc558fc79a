"""The paper's Claim 1: the protocol meets the bound on three ranges of channels."""

from collections.abc import Mapping, Sequence
from itertools import product

import pandas as pd

from ...channel.delta import LINK_NAMES, Delta, parse_delta, scaled
from ...policy.conditions import any_holds
from ...policy.model import CORNERS
from ...theory.outer_bound import outer_bound
from ..bounds import known_bound
from .lab import (
    FAMILIES,
    Answer,
    Chart,
    Claim,
    Experiment,
    Lab,
    Parameters,
    answer,
    bundled,
    distance,
    paper_method,
)

_MISSES_NAMED = 8


def _measure(lab: Lab, given: Parameters, channels: Sequence[Delta]) -> pd.DataFrame:
    """Each family at each corner of each channel, without B where it only mirrors A."""
    cases = [
        (delta, corner, family, table)
        for delta in channels
        for family, table in lab.families(delta, given).items()
        for corner in (CORNERS if delta != delta[::-1] else ("A", "C"))
    ]
    plans = [lab.plan(table, delta, given, corner=at, load=1) for delta, at, _, table in cases]
    loads = lab.reach([lab.ray(plan.but(corner=None), "paper") for plan in plans])
    data = pd.DataFrame(
        {
            **delta._asdict(),
            "channel": channels.index(delta) + 1,
            "corner": corner,
            "table": table.name,
            "series": FAMILIES[family],
            "share": load.mean,
            "margin": load.margin,
            "distance": distance(outer_bound(delta), scaled(plan.rates, load.mean)),
            "distance_margin": (load.margin or 0) * sum(plan.rates) / 2,
        }
        for (delta, corner, family, table), plan, load in zip(cases, plans, loads, strict=True)
    )
    data["within_epsilon"] = data["distance"] <= given["epsilon"]
    data["worst_corner"] = data.index.isin(data.groupby(["series", "channel"])["distance"].idxmax())
    return data


def _answer(rows: pd.DataFrame) -> Answer:
    worst = rows[rows["worst_corner"]]
    misses = worst[~worst["within_epsilon"]].to_dict("records")
    ours = f"on {len(worst) - len(misses)} of {len(worst)} channels"
    if len(misses) > _MISSES_NAMED:
        ours += f"; up to {worst['distance'].max():.3f} away"
    elif misses:
        ours += "; missed: " + "; ".join(
            f"{Delta(*(it[name] for name in LINK_NAMES))} at {it['corner']}, "
            f"{it['distance']:.4f} away"
            for it in misses
        )
    return answer(not misses, ours)


def _range(
    lab: Lab,
    given: Parameters,
    channels: Sequence[Delta],
    title: str,
    x: tuple[str, str],
    panels: Mapping[str, str],
) -> Experiment:
    """One panel for each combination of the links in `panels`, over the link `x`."""
    lab = lab.lighter()
    data = _measure(lab, given, channels[lab.thinning // 2 :: lab.thinning])
    claim = Claim(
        f"The protocol meets the bound for {title}.",
        f"within ε = {given['epsilon']:g} everywhere",
        {family: _answer(data[data["series"] == label]) for family, label in FAMILIES.items()},
    )
    charts = [
        Chart(
            x[0],
            "distance",
            x[1],
            "distance from the bound (bits per slot)",
            "distance_margin",
            {"worst_corner": True, **dict(zip(panels, values, strict=True))},
            title=", ".join(
                f"{it} {value:g}" for it, value in zip(panels.values(), values, strict=True)
            ),
            limit=given["epsilon"],
        )
        for values in dict.fromkeys(
            tuple(row[it] for it in panels) for row in data.to_dict("records")
        )
    ]
    method = (
        f"{paper_method(given, lab)} The distance is what must be added to both rates to reach "
        "the bound, at the worst corner. The dotted line is ε."
    )
    return Experiment(f"Claim 1 for {title}", method, data, charts, [claim])


def homogeneous_range(lab: Lab, given: Parameters) -> Experiment:
    steps = round(1 / given["step"])
    channels = [parse_delta(step / steps) for step in range(steps + 1)]
    return _range(lab, given, channels, "equal links", ("d11", "δ"), {})


def symmetric_range(lab: Lab, given: Parameters) -> Experiment:
    every = (Delta(d, c, c, d) for d, c in product(given["direct"], given["cross"]))
    channels = [delta for delta in every if known_bound(delta).capacity_known]
    return _range(
        lab, given, channels, "symmetric channels", ("d12", "cross δ"), {"d11": "direct δ"}
    )


def nonhomogeneous_range(lab: Lab, given: Parameters) -> Experiment:
    every = (Delta(*links) for links in product(*given["links"]))
    channels = [it for it in every if any_holds(bundled(given["table"]).conditions, it)]
    panels = {"d11": "d11", "d12": "d12", "d21": "d21"}
    return _range(lab, given, channels, "non-homogeneous channels", ("d22", "d22"), panels)
