"""What is said of a measured channel: its own limit, its model's faults, and resampling."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ici
from ici.engine.channel.fitting import figures
from ici.engine.channel.recordings.read import read_recording
from ici.engine.simulation.feeding.sources import Sources

from support import cli, cli_json

LINKS = ["s11", "s12", "s21", "s22"]


def hidden(slots, spell=100):
    random = np.random.default_rng(5)
    bad = (random.random((slots, 4)) < 1 / spell).cumsum(axis=0) % 2
    return (random.random((slots, 4)) > np.where(bad, 0.7, 0.2)).astype(int)


def saved(links):
    pd.DataFrame(links, columns=LINKS).to_csv("links.csv", index=False)
    return "links.csv"


@pytest.mark.parametrize(
    ("sns", "equal_rate"),
    [([4], 1), ([1], 0.5), ([5, 9], 0.5), ([4, 16, 16, 16], 0.25), ([4, 1], 0.75), ([16], 0)],
)
def test_a_files_limit_where_it_is_plain(sns, equal_rate):
    assert ici.bound(channel=sns * 50).file_limit["equal_rate"] == pytest.approx(equal_rate)


def test_the_limit_brackets_what_is_carried_and_is_the_only_at_most():
    file = saved(hidden(20_000))
    fit, bound = cli_json("fit", file), cli_json("bound", "--channel", file)
    limit = fit["file_limit"]["equal_rate"]
    assert 0.9 * limit < fit["file_reached"] <= limit == bound["file_limit"]["equal_rate"]
    assert bound["file_limit"]["vertices"][0] == pytest.approx([1 - fit["delta"][0], 0])
    text = cli("bound", "--channel", file, "--plot", "b.svg").stdout
    assert (text.count("at most"), f"at most {limit:.4f}" in text) == (1, True)
    beyond = cli_json("run", "--channel", file, "--rates", f"{1.04 * limit},{1.04 * limit}")
    assert beyond["file_limit"]["equal_rate"] == limit
    assert (beyond["verdict"], "own limit" in beyond["verdict_reason"]) == ("unstable", True)


def test_hidden_states_are_warned_of():
    warnings = str(ici.fit(hidden(50_000)).warnings)
    assert "99th percentile outage" in warnings
    assert "no guide to delay" in warnings


def test_a_correlation_that_the_model_lacks_is_named():
    links = hidden(5000, 2)
    links[::3, 1] = links[::3, 0]
    rows = read_recording("channel", links).rows
    pairs = np.histogram2d(rows, np.roll(rows, -1), range(17))[0]
    plain = ici.bound(1 - links.mean(axis=0)).bound.delta
    assert "at tx1" in next(figures.misfits(pairs, figures.outages_of(rows), plain))


def test_outages_are_counted_across_chunks(monkeypatch):
    rows = read_recording("channel", hidden(3000)).rows
    whole = figures.outages_of(rows)
    monkeypatch.setattr(figures, "CHUNK", 7)
    assert figures.outages_of(rows) == whole
    assert figures.outages_of(np.array([15, 15, 0, 15, 0, 0, 15, 15]))[0] == {2: 2, 1: 1}


@pytest.mark.slow
def test_resampling_keeps_the_lifetimes_of_a_file_with_hidden_states():
    channel = read_recording("channel", hidden(10**6))
    replay, auto, shuffled = (
        ici.run("adaptive", channel=channel, rates=(0.36, 0.36), resample=it)
        for it in (None, "auto", 1)
    )
    lifetime = replay.tally.totals.overall_lifetime
    assert auto.tally.totals.overall_lifetime == pytest.approx(lifetime, rel=0.25)
    assert shuffled.tally.totals.overall_lifetime < lifetime / 1.5
    assert (auto.verdict, auto.to_dict()["replayed"]) == ("stable", False)
    assert "Longer memory is lost" in auto._repr_html_()


def test_blocks_have_their_length_whatever_the_stretches_and_keep_two_files_aligned():
    counts = np.column_stack([np.arange(1000) % 16, np.arange(1000)])
    files = {"arrivals": counts, "channel": counts[:, 0] + 1, "slots": 1, "resample": 50}
    plan = ici.run("adaptive", **files).plan
    plan = replace(plan, slots=10**6)
    whole, pieces = Sources(plan, 0), Sources(plan, 0)
    rows = whole.arrivals(1, 0, 200_000)
    assert np.array_equal(
        rows[:99], np.concatenate([pieces.arrivals(1, it, it + 3) for it in range(0, 99, 3)])
    )
    assert np.array_equal(whole.situations(0, 200_000), rows % 16)
    assert np.mean(np.diff(rows.astype(int)) % 1000 != 1) == pytest.approx(1 / 50, rel=0.06)
    assert not np.array_equal(Sources(plan, 1).arrivals(1, 0, 99), rows[:99])


@pytest.mark.slow
def test_a_region_on_a_resampled_file_stays_within_its_limit():
    file = saved(hidden(20_000, 5))
    found = cli_json(
        "region", "--channel", file, "--resample", "auto", "--rays", 3, "--precision", 0.02
    )
    limit = ici.bound(channel=file).to_dict()
    load = ici.bound(channel=file).bound.load([limit["file_limit"]["equal_rate"]] * 2)
    assert found["settings"]["resample"] > 20
    assert 0.93 < found["tables"][0]["load"][1] < load + 0.02


@pytest.mark.slow
@pytest.mark.parametrize("missing", ["", "NaN", "-", "n/a"])
def test_signal_strengths(missing):
    links = hidden(2000)
    levels = np.array([-70, -80, -80.5, -70])
    cells = pd.DataFrame(np.where(links, levels, levels - 0.5), columns=LINKS).astype(object)
    links[[5, 900], :], links[1500, 2] = 0, 0
    cells.iloc[[5, 900], :], cells.iloc[1500, 2] = missing, missing
    cells.to_csv("rssi.csv", index=False)
    expected = read_recording("channel", links).rows
    for source in ("rssi.csv", cells):
        assert np.array_equal(
            read_recording("channel", source, threshold=levels.tolist()).rows, expected
        )
    told = cli("fit", "rssi.csv", "--threshold", "-70,-80,-80.5,-70").stderr
    assert "9 missing readings" in told
    assert "--threshold" in cli("fit", "rssi.csv").stderr
    options = {"channel": "rssi.csv", "threshold": levels.tolist()}
    assert ici.sweep({"tables": "adaptive", "options": options}, "out").failures == {}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("s11\n" + "1\n1\n1\n0\n0\n" * 300, "--delta 0.4 --burst 2"),
        ("s12,s22\n" + "0,1\n0,1\n0,1\n1,0\n" * 300, "--delta 0.25,0.75,0.75,0.25 --burst 1,3,3,1"),
    ],
)
def test_fewer_than_four_links(text, options):
    Path("some.csv").write_text(text)
    assert options in cli("fit", "some.csv").stdout
    assert cli_json("fit", "some.csv")["measured"]["delta"][2] is None
    assert "no column s21" in cli("run", "--channel", "some.csv").stderr
