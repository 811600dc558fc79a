"""Late feedback, buffers, deadlines and other traffic, against what can be worked out."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import ici

from support import assert_all_decodable, cli, cli_json, traced

LONE, SERVED, RATE = "0.4,1,1,0.4", 0.6, 0.5


def lone_queue(phases, counts, buffer, deadline):
    """The loss, mean lifetime and share on time, from the chain of (phase, items before arrivals).

    `phases` is the traffic's transition matrix, and `counts` the law of the arrivals in each phase.
    """
    size = buffer + 1
    steps, places = (
        np.zeros((len(phases), size, len(phases), size)),
        np.zeros((len(phases), size, size)),
    )
    for phase, items in np.ndindex(len(phases), size):
        for count, chance in enumerate(counts[phase]):
            full = min(items + count, buffer)
            places[phase, items, items + 1 : full + 1] += chance
            steps[phase, items, :, max(full - 1, 0)] += chance * SERVED * np.array(phases[phase])
            steps[phase, items, :, full] += chance * (1 - SERVED) * np.array(phases[phase])
    values, vectors = np.linalg.eig(steps.reshape(len(phases) * size, -1).T)
    law = vectors[:, np.argmax(values.real)].real
    admitted = (
        law / law.sum() @ places.reshape(-1, size)
    )  # bits a slot, by their place in the queue
    place = np.arange(size)
    return (
        1 - admitted.sum() / RATE,
        admitted @ place / admitted.sum() / SERVED,
        admitted @ stats.binom.sf(place - 1, deadline, SERVED) / RATE,
    )


TRAFFIC = {
    "poisson": ([[1]], [stats.poisson.pmf(range(20), RATE)]),
    "bernoulli": ([[1]], [[1 - RATE, RATE]]),
    "periodic": ([[0, 1], [1, 0]], [[1], [0, 1]]),
    "onoff:5": ([[0.8, 0.2], [0.2, 0.8]], [[1], stats.poisson.pmf(range(20), 2 * RATE)]),
}


@pytest.mark.parametrize("table", ["baseline_arq", "adaptive"])
@pytest.mark.parametrize("traffic", TRAFFIC)
@pytest.mark.parametrize("buffer", [3, None])
@pytest.mark.slow
def test_a_lone_queue(table, traffic, buffer):
    loss, lifetime, on_time = lone_queue(*TRAFFIC[traffic], buffer or 200, 6)
    result = ici.run(
        table, LONE, rates=(RATE, 0), traffic=traffic, buffer=buffer, deadline=6, slots=2e6
    )
    assert result.arrived[0] / 2e6 == pytest.approx(RATE, rel=0.01)
    steady = result.steady_state.lifetime_mean[0]
    assert result.steady_state.converged
    assert steady.mean == pytest.approx(lifetime, abs=2 * steady.margin)
    assert result.on_time[0] == pytest.approx(on_time, abs=0.006)
    assert result.dropped[0] / result.arrived[0] == pytest.approx(loss, abs=0.002)
    if buffer:
        assert result.loss[0].mean == pytest.approx(loss, abs=2 * result.loss[0].margin)


@pytest.mark.parametrize("table", ["regime_mid", "regime_mid_held", "adaptive", "baseline_tdma"])
def test_elimination_confirms_a_trace_with_late_feedback(table):
    assert_all_decodable(*traced(table, 0.4, load=0.5, feedback_delay=15, slots=3000, drain=1500))


@pytest.mark.slow
def test_late_feedback_costs_no_capacity_without_memory():
    result = ici.run("adaptive", 0.4, load=0.99, feedback_delay=100, slots=3e6, drain=20_000)
    assert (result.ceiling, result.decoded) == (1, result.arrived)
    assert result.tally.totals.overall_lifetime < 1500


@pytest.mark.slow
def test_with_memory_the_ceiling_falls_with_the_delay_and_the_bound_stays():
    runs = [ici.run("adaptive", 0.4, burst=5, feedback_delay=it, slots=10) for it in (1, 3, 1000)]
    rates = [it.ceiling * 0.53125 for it in runs]
    assert rates[0] > rates[1] > rates[2] == pytest.approx(0.49, abs=1e-3)
    assert {it.capacity for it in runs} == {1}
    assert "only upper limits" in runs[1]._repr_html_()
    point = ici.region("adaptive", 0.4, burst=5, feedback_delay=3, rays=3).boundaries[0].at((1, 1))
    assert point.load.mean == pytest.approx(point.ceiling, abs=0.01)


def test_late_feedback_does_not_count_in_a_completion_time_or_shift_a_segment():
    assert ici.run("adaptive", 0, backlog=(50, 0), feedback_delay=20).completion["slots"] == 50
    schedule = [[0, 1, 0], [100, 0, 0], [195, 1, 0]]
    options = {"traffic": "periodic", "slots": 200, "drain": 0, "feedback_delay": 20}
    segments = ici.run("adaptive", 0, rate_schedule=schedule, **options).segments
    assert [(it["slots"], it["decoded"][0]) for it in segments] == [(100, 100), (95, 0), (5, 5)]


def test_files_cross_with_late_feedback():
    for name in "ab":
        Path(name).write_bytes(np.random.default_rng(ord(name)).bytes(30_000))
    arguments = ("a", "b", "--out", "out", "--packet-size", 50, "--feedback-delay", 40)
    assert cli("transfer", *arguments).exit_code == 0
    assert Path("out/rx2").read_bytes() == Path("b").read_bytes()


@pytest.mark.parametrize("table", ["regime_mid", "regime_low_held", "adaptive", "baseline_tdma"])
@pytest.mark.parametrize("delta", [0.05, 0.4, "0.5,0,1,0", "0.9,0,0,0.1"])
@pytest.mark.slow
def test_a_full_buffer_never_locks(table, delta):
    for buffer in (1, 2, 5, 40):
        for rates in ((0.3, 5), (5, 0.3), (5, 5)):
            result = ici.run(table, delta, rates=rates, buffer=buffer, slots=30_000, drain=0)
            history = result.tally.history
            assert all(np.ptp(history.decoded(it)[-300:]) for it in (0, 1)), (buffer, rates)
            assert history.queued.max() <= 2 * buffer


def test_a_buffer_reports_its_loss_and_no_verdict():
    arguments = ("run", "--table", "adaptive", "--load", 1.2, "--buffer", 20)
    found, text = cli_json(*arguments), cli(*arguments).stdout
    assert np.add(found["decoded"], found["dropped"]).tolist() == found["arrived"]
    assert found["loss"][0]["low"] < found["loss"][0]["mean"] < found["loss"][0]["high"]
    assert ("Dropped at 120.0%" in text, "nstable" in text) == (True, False)


def test_time_sharing():
    result, trace = traced("baseline_tdma", 0.4, rates=(0.28, 0.28), slots=20_000)
    assert all("idle" in it["origin"] for it in trace)
    assert (result.ceiling, min(result.decoded_share)) == pytest.approx((0.3 / 0.49, 1))


def test_a_region_under_a_deadline_counts_late_bits_as_lost():
    options = {"rays": 3, "slots": 20_000, "epsilon": 0.05, "replications": 1}
    tight, loose = (ici.region("adaptive", deadline=it, **options) for it in (10, 100))
    assert 0.3 < tight.boundary[1][0] / loose.boundary[1][0] < 0.8


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--traffic bernoulli --rates 1.5,0", "up to 1"),
        ("--traffic onoff", "L in --traffic"),
        ("--traffic bursty", "must be one of"),
        ("--feedback-delay 10001", "from 0 to 10,000"),
        ("--buffer 5 --backlog 9,9", "does not apply"),
    ],
)
def test_bad_options(arguments, words):
    assert words in cli("run", "--table", "adaptive", *arguments.split()).stderr


def test_a_diff_compares_loss_and_timeliness():
    report = ici.diff("baseline_tdma", "adaptive", 0.4, buffer=10, deadline=20, slots=5000)
    assert report.effect.loss[0].change.high < -0.2 < 0.1 < report.effect.on_time[0].change.low
    assert "undecided" not in report._repr_html_()
