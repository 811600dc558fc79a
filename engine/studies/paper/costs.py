"""The paper's experiments on XOR sizes and lifetime, and those that go beyond the paper."""

import math
from collections import Counter
from collections.abc import Iterable
from itertools import product

import numpy as np
import pandas as pd

from ...channel.delta import parse_delta
from ...simulation.estimates import estimate
from ..reach import STRICT_EPSILON
from .lab import Chart, Claim, Experiment, Lab, Parameters

_SHORT_RUNS = 4  # short runs are cheap and noisy, so they get this many times the replications
_LARGEST_BAR = 12
_STRICT = f"a load passes when {1 - STRICT_EPSILON:.1%} of each user's bits are decoded"


def _summary(name: str, samples: Iterable[float | None]) -> dict[str, float | None]:
    found = estimate(samples)
    return {name: found and found.mean, f"{name}_margin": found and found.margin}


def _worst(verdicts: Iterable[str]) -> str:
    return min(verdicts, key=("unstable", "undecided", "stable").index)


def xor_sizes(lab: Lab, given: Parameters) -> Experiment:
    delta, paper = parse_delta(given["delta"]), given["paper"]
    plans = [lab.plan(table, delta, given, load=1) for table in lab.tables(delta, given)]
    rows, shares = [], []
    for plan, results in zip(plans, lab.runs(plans, _SHORT_RUNS), strict=True):
        bits = sum((Counter(result.bits_by_xor_size) for result in results), Counter[int]())
        shares.append({size: count / bits.total() for size, count in sorted(bits.items())})
        rows += [
            (plan.policy.name, *entry, entry[0] <= _LARGEST_BAR) for entry in shares[-1].items()
        ]

    def claim(statement: str, size: int, reported: float) -> Claim:
        ours, tolerance = (
            sum(it for k, it in shares[0].items() if k > size),
            given["tolerance"]["share"],
        )
        measured = f"{ours:.1%}; tolerance {100 * tolerance:g} points"
        return Claim(
            statement, f"about {reported:.0%}", measured, abs(ours - reported) <= tolerance
        )

    limit = given["larger_than"]
    claims = [
        claim("The share of bits that travel in an XOR.", 1, paper["combined"]),
        claim(f"The share of bits in XORs of more than {limit}.", limit, paper["larger"]),
    ]
    method = (
        f"Corner C, n = {given['slots']:,}, β = {given['drain']}, {_SHORT_RUNS * lab.replications} "
        "runs. Each bit counts once, under the last XOR that it was part of."
    )
    data = pd.DataFrame(rows, columns=["series", "size", "share", "drawn"])
    chart = Chart(
        "size", "share", "bits in the XOR", "share of bits", None, {"drawn": True}, "bars"
    )
    return Experiment(f"XOR sizes at δ = {delta}", method, data, [chart], claims)


def lifetime(lab: Lab, given: Parameters) -> Experiment:
    delta, paper, lengths = parse_delta(given["delta"]), given["paper"], given["lengths"]
    tables, tolerance = lab.tables(delta, given), given["tolerance"]
    plans = [
        lab.plan(table, delta, given, slots=n, load=1) for table, n in product(tables, lengths)
    ]
    rows = [
        {
            "series": plan.policy.name,
            "slots": plan.slots,
            **_summary("mean", (result.lifetime["mean"][0] for result in results)),
            **_summary("worst", (result.lifetime["max"][0] for result in results)),
        }
        for plan, results in zip(plans, lab.runs(plans, _SHORT_RUNS), strict=True)
    ]
    measured = pd.DataFrame(rows)
    curve = paper["factor"] * np.sqrt(paper["inner"] * np.array(lengths)) + paper["offset"]

    def column(table: int, name: str) -> "np.ndarray[tuple[int], np.dtype[np.float64]]":
        return measured[measured["series"] == tables[table].name][name].to_numpy(float)

    def power_law(table: int, name: str) -> tuple[float, float]:
        exponent, intercept = np.polyfit(np.log(lengths), np.log(column(table, name)), 1)
        return math.exp(intercept), float(exponent)

    def growth(statement: str, name: str) -> Claim:
        (_, ours), (_, other) = power_law(0, name), power_law(1, name)
        reported, slack = paper[f"{name}_exponent"], tolerance["exponent"]
        text = (
            f"n^{ours:.2f} ({tables[1].name}: n^{other:.2f}); tolerance {slack:g} in the exponent"
        )
        return Claim(statement, f"n^{reported:g}", text, abs(ours - reported) <= slack)

    means, ends = column(0, "mean"), f"n = {lengths[0]:,} and {lengths[-1]:,}"
    claims = [
        growth("Mean lifetime grows as the square root of n.", "mean"),
        Claim(
            f"Mean lifetime follows {paper['factor']}·√({paper['inner']}·n) + {paper['offset']}.",
            f"{curve[0]:.0f} and {curve[-1]:.0f} slots at {ends}",
            f"{means[0]:.0f} and {means[-1]:.0f}; tolerance {tolerance['ratio']:.0%}",
            bool(np.all(np.abs(means / curve - 1) <= tolerance["ratio"])),
        ),
        growth("The worst lifetime grows linearly.", "worst"),
    ]
    lines = [pd.DataFrame({"series": "the paper's curve", "slots": lengths, "mean": curve})]
    for at, table in enumerate(tables):
        laws = {name: power_law(at, name) for name in ("mean", "worst")}
        fits = {name: factor * np.power(lengths, power) for name, (factor, power) in laws.items()}
        lines.append(pd.DataFrame({"series": f"{table.name}, fitted", "slots": lengths, **fits}))
    charts = [
        Chart("slots", name, "n (slots)", f"{name} lifetime of user 1 (slots)", f"{name}_margin")
        for name in ("mean", "worst")
    ]
    method = (
        f"Exactly at corner C, β = √n, {_SHORT_RUNS * lab.replications} runs a point. Only decoded "
        "bits have a lifetime. The fits are power laws."
    )
    data = pd.concat([measured, *lines], ignore_index=True)
    return Experiment(f"Lifetime against n at δ = {delta}", method, data, charts, claims)


def baselines(lab: Lab, given: Parameters) -> Experiment:
    lab, delta, slots = lab.lighter(), parse_delta(given["delta"]), given["slots"] // lab.shortening
    series = {
        it.name: lab.ray(lab.plan(it, delta, given, slots=slots, epsilon=STRICT_EPSILON), "strict")
        for it in lab.tables(delta, given)
    }
    region = lab.region(series)
    method = f"n = {slots:,}; {_STRICT}; each point is the mean of {lab.replications} bisections."
    return Experiment(f"Every table at δ = {delta}", method, region.to_frame(), region)


def lifetime_by_load(lab: Lab, given: Parameters) -> Experiment:
    lab, delta, slots = lab.lighter(), parse_delta(given["delta"]), given["slots"] // lab.shortening
    plans = [
        lab.plan(table, delta, given, slots=slots, load=load, epsilon=STRICT_EPSILON)
        for table, load in product(lab.tables(delta, given), given["loads"])
    ]
    data = pd.DataFrame(
        {
            "series": plan.policy.name,
            "load": plan.load,
            "stable": all(result.stable for result in results),
            "verdict": _worst(result.verdict for result in results),
            **_summary("mean", (result.tally.totals.overall_lifetime for result in results)),
        }
        for plan, results in zip(plans, lab.runs(plans), strict=True)
    )
    labels = ("load toward corner C", "mean lifetime (slots)")
    chart = Chart("load", "mean", *labels, "mean_margin", {"verdict": "stable"}, log=True)
    method = (
        f"n = {slots:,}, {lab.replications} runs a point. "
        "Only loads at which every verdict is stable are drawn."
    )
    return Experiment(f"Lifetime against load at δ = {delta}", method, data, [chart])


def limited_xor(lab: Lab, given: Parameters) -> Experiment:
    lab, delta, slots = lab.lighter(), parse_delta(given["delta"]), given["slots"] // lab.shortening
    plans = [
        lab.plan(table, delta, given, slots=slots, load=1, max_xor=limit, epsilon=STRICT_EPSILON)
        for table, limit in product(lab.tables(delta, given), given["limits"])
    ]
    loads = lab.reach([lab.ray(plan, "strict") for plan in plans])
    data = pd.DataFrame(
        {
            "series": plan.policy.name,
            "max_xor": plan.max_xor,
            "rate": load.mean * plan.rates[0],
            "rate_margin": (load.margin or 0) * plan.rates[0],
            "share": load.mean,
        }
        for plan, load in zip(plans, loads, strict=True)
    )
    chart = Chart("max_xor", "rate", "--max-xor", "rate of each user toward C", "rate_margin")
    method = (
        f"n = {slots:,}; {_STRICT}; each point is the mean of {lab.replications} bisections. "
        f"The bound is {plans[0].rates[0]:.4g}."
    )
    return Experiment(f"Rate against the largest XOR at δ = {delta}", method, data, [chart])
