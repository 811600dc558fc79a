"""Bursty and correlated links: their laws, bounds, ceilings, draws and fits."""

import json
import random
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import ici
from ici.engine.channel.delta import Delta
from ici.engine.channel.link_model import OFF, link_model, successive
from ici.engine.simulation.feeding.sources import Sources
from ici.engine.studies.paper.lab import bundled
from ici.engine.theory.outer_bound import chain_bound, outer_bound
from ici.engine.theory.program import program_of

from reference import LINKS as ON
from support import assert_all_decodable, cli, cli_json, study, traced, write_rows

# δ, the links, and the largest equal rates: ignoring the memory, and by the bound.
REFERENCE = [
    (0.4, {"burst": 5}, 0.4900, 0.5313),
    (0.4, {"burst": 20}, 0.4900, 0.5387),
    (0.2, {"burst": 5}, 0.5236, 0.5532),
    ("0.4,0.6,0.5,0.2", {"burst": 10}, 0.5143, 0.5887),
    (0.5, {"correlation": (1, 0)}, None, 0.3750),
    (0.5, {"correlation": (-1, 0)}, None, 0.5000),
    (0.5, {"correlation": (0, 1)}, None, 0.3000),
    (0.5, {"correlation": (0.5, 0.5)}, None, 0.3472),
    (0.4, {"correlation": (0.5, -0.5)}, None, 0.5236),
]


def random_chain(seed):
    """Sparse and sticky, so that some SNs never occur and the last one matters."""
    chance = np.random.default_rng(seed)
    matrix = chance.dirichlet([0.3] * 16, 16) + np.eye(16) * chance.uniform(0, 3)
    matrix[:, chance.choice(16, seed % 5, replace=False)] = 0
    return matrix / matrix.sum(axis=1, keepdims=True)


def drawn(slots, delta=None, **links):
    plan = ici.run("adaptive", delta, slots=1, **links).plan
    return Sources(plan, 0).situations(0, slots) + 1


@pytest.mark.parametrize(("delta", "links", "blind", "rate"), REFERENCE)
def test_the_reference_values(delta, links, blind, rate):
    report = ici.bound(delta, **links)
    program = program_of(ici.load_policy("adaptive"), report.bound.delta)
    assert (report.equal_rate, program.limit((1, 1))[0]) == pytest.approx((rate, rate), abs=5e-4)
    ignoring = report.without_memory
    assert (ignoring and ignoring["equal_rate"]) == pytest.approx(blind, abs=5e-4)


def test_one_product_law_gives_the_papers_bound():
    chance = random.Random(0)
    for _ in range(60):
        delta = Delta(
            *(chance.choice([0, 0.5, 1, *[round(chance.random(), 2)] * 5]) for _ in range(4))
        )
        ours, paper = chain_bound(delta), outer_bound(delta)
        for corner in "ABC":
            assert ours.corners[corner] == pytest.approx(paper.corners[corner], abs=1e-9), delta
        assert np.ravel(ours.outline) == pytest.approx(np.ravel(paper.outline), abs=1e-9), delta


def by_solver(model, direction):
    """The bound as it is defined, with one entropy for each state and transmitter."""
    joint = successive(model)
    s11, s21, s22, s12 = np.array(list(ON.values()), bool).T
    none, rows, limits = np.zeros(16), [], []
    for tx, (own, cross, theirs) in enumerate([(s11, s12, s22), (s22, s21, s11)]):
        for rate, factors, limit in (
            (direction[tx], none, (joint @ own).sum()),
            (direction[tx], -joint @ (own | cross), 0),
            (direction[1 - tx], joint @ cross, (joint @ (theirs | cross)).sum()),
        ):
            rows.append([rate, *(none if tx else factors), *(factors if tx else none)])
            limits.append(limit)
    return linprog([-1] + [0] * 32, rows, limits, bounds=[(0, None)] + [(0, 1)] * 32).x[0]


@pytest.mark.parametrize("seed", range(8))
def test_a_chains_bound_is_as_defined_and_no_ceiling_passes_it(seed):
    model = link_model(random_chain(seed), "random")
    bound = outer_bound(model)
    for point in bound.landmarks.values():
        assert by_solver(model, point) == pytest.approx(1, abs=1e-6)
        for table in ("adaptive", "regime_mid"):
            assert 0.5 < program_of(bundled(table), model).ceiling(point) <= 1 + 1e-6


@pytest.mark.parametrize(
    "links",
    [
        {"delta": 0.4, "burst": 20},
        {"delta": 0.5, "correlation": (1, 0)},
        {"model": random_chain(3)},
    ],
    ids=["bursts", "correlation", "chain"],
)
@pytest.mark.slow
def test_adaptive_carries_99_percent_of_its_ceiling_and_every_bit_is_decodable(links):
    model = ici.bound(**links).bound.delta
    rates = [0.99 * it for it in program_of(bundled("adaptive"), model).limit((1, 1))]
    result = ici.run(rates=rates, slots=500_000, drain=20_000, **links)
    assert (result.plan.policy.name, min(result.decoded_share) >= 0.999) == ("adaptive", True)
    assert_all_decodable(*traced(rates=rates, slots=5000, drain=2500, **links))


def test_the_verdict_follows_the_model():
    def verdict(rate, **links):
        return ici.run(delta=0.4, rates=(rate, rate), **links).verdict

    assert (verdict(0.5), verdict(0.5, burst=3, slots=10**6)) == ("unstable", "stable")
    assert verdict(0.4, correlation=(0.5, 0.5)) == "unstable"
    assert {verdict(0.1, burst=50_000, seed=seed, slots=20_000) for seed in range(6)} == {
        "undecided"
    }


def test_outages_of_the_papers_length_are_the_papers_channel():
    plain = ici.run(delta=0.5, slots=5000)
    for links in ({"burst": 2}, {"correlation": "0,0"}):
        assert ici.run(delta=0.5, slots=5000, **links).tally == plain.tally


def test_a_chain_starts_in_its_stationary_law_and_is_the_same_for_any_policy_and_cut():
    plan = ici.run("adaptive", 0.2, burst=1000, slots=1).plan
    firsts = [Sources(plan, at).situations(0, 1)[0] for at in range(600)]
    assert OFF[firsts].mean() == pytest.approx(0.2, abs=0.03)
    traces = [traced(it, 0.4, burst=9, slots=4200)[1] for it in ("adaptive", "regime_mid")]
    assert [[slot["sn"] for slot in it] for it in traces] == [
        drawn(4200, 0.4, burst=9).tolist()
    ] * 2


@pytest.mark.parametrize(
    ("links", "kind"),
    [
        ({}, "independent links without memory"),
        ({"burst": (5, 3, 8, 2)}, "independent links in bursts"),
        ({"correlation": (0.4, -0.2)}, "correlated links without memory"),
        ({"burst": 6, "correlation": (0.4, 0.2)}, "correlated links in bursts"),
    ],
)
@pytest.mark.slow
def test_fit_recovers_a_known_model(links, kind):
    delta = (0.4, 0.5, 0.3, 0.4)
    found, true = ici.fit(drawn(10**6, delta, **links), "model.json"), ici.bound(delta, **links)
    assert (found.kind, found.warnings) == (kind, ())
    again = ici.bound(model="model.json")
    assert successive(again.bound.delta) == pytest.approx(successive(true.bound.delta), abs=0.003)
    assert again.equal_rate == pytest.approx(true.equal_rate, abs=0.003)
    tx, rx = links.get("correlation", (0, 0))
    outages = np.broadcast_to(links.get("burst", 1 / (1 - np.array(delta))), 4)
    for figures in (found.measured, found.modelled):
        assert figures["correlation"] == pytest.approx([tx, tx, rx, rx], abs=0.01)
        assert figures["outage_mean"] == pytest.approx(outages, rel=0.02)
    assert found.measured["outage_p99"] == pytest.approx(found.modelled["outage_p99"], abs=1)
    assert ici.lint("model.json").ok


def test_fit_warns_of_a_short_file_and_of_longer_memory():
    assert "too short" in ici.fit(drawn(3000, 0.4, burst=50)).warnings[0]
    assert "remembers more than one slot" in str(ici.fit(np.repeat(drawn(9000, 0.4), 3)).warnings)
    assert ici.fit([1]).to_dict()["measured"]["outage_mean"] == [None] * 4


@pytest.mark.slow
def test_every_command_takes_the_links():
    write_rows("links.csv", [["sn"], *drawn(20_000, 0.4, burst=5)[:, None]])
    assert "independent links in bursts" in cli("fit", "links.csv", "--out", "model.json").stdout
    assert cli("fit", "links.csv", "--out", "model.json").exit_code == 2
    fitted = cli("bound", "--channel", "links.csv", "--table", "regime_mid")
    assert "The bound is that of the fitted model" in fitted.stderr
    assert "Ignoring the memory leaves" in fitted.stdout
    assert "A priority list does not look at the last SN" in fitted.stdout
    Path("a").write_text("text")
    for number, links in enumerate(
        ("--delta 0.4 --burst 5", "--model model.json", "--channel links.csv")
    ):
        for command in (
            "diff adaptive regime_mid --slots 500",
            "region --rays 3 --steps 2 --slots 500 --replications 1",
            f"transfer a a --out sent{number}",
        ):
            result = cli(*command.split(), *links.split())
            assert re.search(
                r"δ = \S+ \((burst 5|model model.json|fitted to links.csv)\)", result.stdout
            ), command
    found = cli_json("synth", "--adaptive", "--model", "model.json", "--out", "mine.csv")
    assert found["model"] == "model.json"
    options = {"slots": 100, "burst": [None, 5, [2, 3, 4, 5]], "correlation": [-0.1, 0]}
    frame = ici.sweep(study(options=options), "out").to_frame()
    assert (frame["burst"][1:].tolist(), set(frame["correlation"])) == (
        ["5.0", "[2,3,4,5]"],
        {"[-0.1,0]"},
    )


def test_bounds_are_drawn_over_each_other():
    found = cli_json("bound", "--delta", 0.2, "--delta", 0.4, "--burst", 5, "--plot", "both.png")
    assert [it["equal_rate"] for it in found["bounds"]] == pytest.approx([0.5532, 0.5313], abs=5e-4)
    lines = ici.plot([ici.bound(it, burst=5) for it in (0.2, 0.4)]).axes[0].lines
    assert lines[2].get_xydata().tolist() == found["vertices"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--delta 0.8 --burst 2", "at least 4 for d11 = 0.8"),
        ("--delta 0.4 --burst 0.5", "from 1 to"),
        ("--delta 0.5 --burst 1", "no single stationary law"),
        ("--delta 0.4 --correlation -0.9,0", "TX must be from -0.6666 to 1"),
        ("--delta 0.4 --correlation 0.5", "TX and RX"),
        ("--delta 0.2,0.5,0.5,0.2 --correlation 0.5,-0.6", "RX must be from"),
        ("--delta 0.4,0,0.4,0.4 --correlation 0.5,0", "never changes"),
        ("--delta 0.5 --correlation 1,0 --burst 2,9,2,9", "no chain"),
        ("--delta 0.4 --model stuck.json", "leave out --delta"),
        ("--model stuck.json", "SN 1 and SN 2 never lead to each other"),
        ("--model short.json", "adds up to 0.8"),
        ("--model open.json", "SN 2 can be reached, but its row is all zeros"),
    ],
)
def test_impossible_links_get_one_line(arguments, words):
    models = {"stuck": {"transitions": np.eye(16).tolist()}, "short": {"law": [0.05] * 16}}
    models["open"] = {"transitions": [[0, 1] + [0] * 14] + [[0] * 16] * 15}
    for name, content in models.items():
        Path(f"{name}.json").write_text(json.dumps({"format_version": 1, **content}))
    result = cli("bound", *arguments.split())
    (line,) = result.stderr.splitlines()
    assert (result.exit_code, words in line) == (2, True), line
