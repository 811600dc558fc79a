"""Long-run figures leave out the warm-up and the drain, and say when there are none."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import ici
from ici.engine.simulation.statistics.estimates import Chance

from support import cli, cli_json, study, write_rows

OVERLOAD = ("run", "--table", "adaptive", "--delta", 0.4, "--load", 1.2, "--buffer")


@pytest.mark.parametrize(
    "arguments",
    [
        "run --delta 0.65,0.29,0.63,0.66 --burst 432 --rates 0.3465,0.3366 --slots 10",
        "bound --delta 0.3,0.4,0.7,0.1 --burst 100",
        "run --delta 0.3,1,0.3,0.3 --burst 5 --feedback-delay 40 --slots 10",
    ],
)
def test_programs_on_which_the_dual_simplex_gives_up(arguments):
    assert cli_json(*arguments.split(), "--table", "adaptive")["ceiling"]


@pytest.mark.slow
def test_a_buffer_that_is_still_filling_says_so_and_its_advice_helps():
    steady, text = cli_json(*OVERLOAD, 50_000)["steady_state"], cli(*OVERLOAD, 50_000).stdout
    assert (steady["filling"], steady["loss"], steady["throughput"]) == (True, None, None)
    slots = re.search("still filling.*about ([0-9,]+) slots", text)[1].replace(",", "")
    for it in cli_json(*OVERLOAD, 50_000, "--slots", slots)["steady_state"]["loss"]:
        assert it["mean"] == pytest.approx(1 / 6, abs=0.006)


def test_a_buffer_that_fills_late_is_measured_from_then_on():
    for it in cli_json(*OVERLOAD, 10_000)["steady_state"]["loss"]:
        assert it["low"] < 1 / 6 < it["high"] < 0.19


def test_a_slight_overload_that_drops_nothing_is_no_loss_of_zero():
    assert ici.run("adaptive", 0.4, load=1.003, buffer=50_000).steady_state.filling


@pytest.mark.slow
def test_a_summary_keeps_to_the_floor_on_loss_and_names_a_setting_without_a_limit():
    options = {"buffer": [5000, 500_000, None]}
    summary = ici.sweep({"tables": "adaptive", "loads": 1.1, "seeds": 3, "options": options}, "out")
    filled, filling, unlimited = summary.summary.to_dict()["settings"]
    assert filled["loss"] == pytest.approx(1 / 11, abs=0.008)
    assert (filling["loss"], filling["filling"], unlimited["loss"]) == (None, 3, None)
    ici.sweep(study(options={"slots": 100, "max_xor": [3, None]}), "limits")
    assert "no limit" in cli("summary", "limits").stdout


def test_late_feedback_does_not_dilute_the_throughput():
    options = {"feedback_delay": [1, 200, 5000]}
    result = ici.sweep({"tables": "adaptive", "loads": 0.5, "options": options}, "out")
    assert result.summary.frame["throughput"].tolist() == pytest.approx([0.49] * 3, abs=0.008)
    assert result.to_frame()["paper_stable"].all()
    late = {"feedback_delay": 2000, "replications": 2}
    run = ici.run("adaptive", load=0.5, **late)
    shifts = ici.diff("adaptive", "regime_mid", 0.4, load=0.5, **late).effect.throughput
    last = ici.run("adaptive", rate_schedule=[[0, 0.1, 0.1], [5000, 0.245, 0.245]], **late)
    found = [*run.to_frame()["throughput"], shifts[0].right, *last.segments[1]["throughput"]]
    assert found == pytest.approx([0.245] * 7, abs=0.008)
    assert not ici.run("adaptive", load=1.2, feedback_delay=5000).paper_stable


@pytest.mark.parametrize(
    "options",
    [{"buffer": 10_000, "feedback_delay": 1000}, {"drain": 100_000}, {"deadline": 10**5}],
    ids=str,
)
@pytest.mark.parametrize("table", ["adaptive", "regime_mid"])
@pytest.mark.slow
def test_no_region_passes_its_ceiling(table, options):
    point = ici.region(table, 0.4, rays=3, replications=1, **options).boundaries[0].at((1, 1))
    assert point.load.mean == pytest.approx(point.ceiling - 0.005, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["channel", "arrivals"])
def test_different_files_of_one_name_are_different_curves(kind):
    for folder, delays, on in (("a", [1, 3], 0.9), ("b", [2, 4], 0.3), ("c", [5, 6], 0.9)):
        rows = (np.random.default_rng(0).random((2000, 4)) < on).astype(int)
        header = ["s11", "s12", "s21", "s22"] if kind == "channel" else ["tx1", "tx2", "x", "y"]
        write_rows("links.csv", [header, *rows])
        ici.sweep(study(options={kind: "links.csv", "feedback_delay": delays}), folder)
    figure = ici.plot(["a", "b", "c"], x="feedback_delay", data="drawn.csv")
    labels = [it.get_text() for it in figure.legends[0].texts]
    assert labels[:2] == [f"{kind} links.csv (1)", f"{kind} links.csv (2)"]
    assert len(Path("drawn.csv").read_text().splitlines()) == 1 + 4


def test_resampling_keeps_a_beat(caplog):
    beacon = np.repeat((np.arange(6600) % 33 == 0)[:, None] * 15, 2, axis=1)
    runs = [ici.run("adaptive", 0.2, arrivals=beacon, resample=it) for it in (None, "auto")]
    replayed, resampled = (it.tally.totals.overall_lifetime for it in runs)
    assert resampled == pytest.approx(replayed, rel=0.1)
    assert "more regular than chance" in caplog.text


def test_a_starved_user_is_called_so():
    text = cli("run", "--table", "baseline_no_xor", "--delta", 0.4, "--load", 0.95).stdout
    assert "User 1 is starved: 17,127 bits still wait, and are in no mean." in text
    assert "User 1's lifetime" not in text
    assert ici.run("adaptive", 0.4, load=3).starved == ()


ALTERNATING = np.eye(16)[[15, *[0] * 15]]  # all links on, and then all off
BEATS = {
    "periodic": {"delta": 0.1, "rates": (0.25, 0.25), "traffic": "periodic"},
    "updates": {"delta": 0.1, "rates": (0.25, 0.25), "update_interval": 2},
    "arrivals": {"delta": 0.1, "arrivals": [[0, 0], [0, 0], [0, 0], [1, 1]] * 20_000},
    "channel": {"channel": [1, 16] * 40_000, "rates": (0.2, 0.2)},
    "chain": {"model": ALTERNATING, "rates": (0.2, 0.2)},
}


@pytest.mark.parametrize("options", BEATS.values(), ids=BEATS)
def test_ties_follow_no_beat(options):
    first, second = ici.run("baseline_tdma", deadline=1, slots=80_000, **options).on_time
    assert first == pytest.approx(second, abs=0.015)


def test_the_interval_of_a_rare_loss_leans_upward_or_is_left_out():
    rare, common = Chance(1e-4, 5e-5), Chance(0.2, 0.01)
    assert 0 < rare.mean - rare.low < 5e-5 < rare.high - rare.mean
    assert Chance(1e-4, 7e-5).low == 0
    assert (common.low, common.high) == pytest.approx((0.19, 0.21))
    result = ici.run("baseline_arq", 0.4, rates=(0.5, 0), buffer=33, seed=1)
    assert result.dropped[0]
    assert result.loss[0].low is result.steady_state.loss[0].high is None


def test_a_silent_user_has_no_share():
    arguments = ("run", "--table", "adaptive", "--rates", "0.3,0", "--deadline", 5)
    found = cli_json(*arguments)
    assert found["on_time"][1] is found["steady_state"]["on_time"][1] is None
    assert re.search(r"within 5 slots .*% +-\n", cli(*arguments).stdout)


def test_a_diff_shows_a_small_loss():
    arguments = ("adaptive", "regime_mid", "--delta", 0.4, "--load", 0.7, "--buffer", 14)
    line = re.search("share dropped, user 1.*", cli("diff", *arguments).stdout)[0]
    assert all(0 < float(it) < 1e-3 for it in re.findall(r"0\.[0-9]+", line))


@pytest.mark.slow
def test_an_idle_reader_does_not_stop_a_sweep():
    ici.sweep(study(), "out")
    with closing(sqlite3.connect("out/sweep.sqlite")) as reader:
        assert reader.execute("SELECT count(*) FROM results").fetchall() == [(1,)]
        assert ici.sweep(study(seeds=2), "out").reused == 1
        reader.execute("PRAGMA journal_mode = WAL").fetchall()  # as earlier releases left it
        reader.execute("SELECT count(*) FROM results").fetchall()
        assert "another program has" in cli("sweep", study(), "--out", "out").stderr
