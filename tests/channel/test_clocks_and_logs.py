"""Clocks, packet logs and strengths, from every kind of source."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ici
from ici.engine.channel.recordings import sources
from ici.engine.channel.recordings.read import read_recording
from ici.engine.files import text_tables

from support import cli, cli_json

LINKS, SLOTS = ["s11", "s12", "s21", "s22"], 1200
ON = np.random.default_rng(3).random((SLOTS, 4)) > 0.4
ON[[0, -1]] = True
TRUTH = read_recording("channel", ON).rows.tolist()
START = pd.Timestamp("2024-03-05 23:55")


def stamps(form, unit="s", start=START):
    return lambda at: (start + pd.to_timedelta(at, unit)).strftime(form)


CLOCKS = {
    "one pause": lambda at: 1_700_000_000_000 + 100 * at + 37 * (at > 500),
    "nanoseconds": lambda at: 1_700_000_000_000_000_000 + 1000 * at,
    "thirty a second": lambda at: np.rint(at * 1000 / 30).astype(int),
    "floats": lambda at: at * 0.1,
    "wrapped": lambda at: (65_000 + at) % 2**16,
    "a byte": lambda at: at % 256,
    "thousands": lambda at: [f"{it:,}" for it in at],
    "thousands with points": lambda at: [f"{it + 999_500:,}".replace(",", ".") for it in at],
    "decimal commas": lambda at: [f"{it / 1000:.3f}".replace(".", ",") for it in at],
    "ns-3": lambda at: [f"+{it / 100:g}s" for it in at],
    "ns-3 in ns": lambda at: [f"+{it * 1e7:g}ns" for it in at],
    "mixed units": lambda at: [f"{it}ms" if it < 1000 else f"{it / 1000}s" for it in at],
    "iso": stamps("%Y-%m-%dT%H:%M:%S.%f+01:00", "ms"),
    "logging": lambda at: stamps("%Y-%m-%d %H:%M:%S,%f", "ms")(at).str[:-3],
    "day first": stamps("%d/%m/%Y %H:%M:%S"),
    "day first, with points": stamps("%d.%m.%y %H:%M:%S"),
    "month first": stamps("%m/%d/%Y %H:%M:%S"),
    "am and pm": stamps("%m/%d/%Y %I:%M:%S %p"),
    "midnight": stamps("%H:%M:%S"),
    "minutes": lambda at: stamps("%M:%S.%f", start=START + pd.Timedelta("4min"))(at / 10).str[:7],
    "durations": lambda at: pd.to_timedelta(at * 100_500, "ms"),
    "datetimes": lambda at: START + pd.to_timedelta(at, "ms"),
}


def read(source, kind="channel", **how):
    return read_recording(kind, source, **how).rows.tolist()


def every_form(frame, **dialect):
    frame.to_csv("plain.csv", index=False, sep=";", **dialect)
    frame.to_csv("quoted.csv", index=False, quoting=1, **dialect)
    return frame, "plain.csv", "quoted.csv"


def wide(clock, on=ON):
    frame = pd.DataFrame(on.astype(int), columns=LINKS)
    return frame.assign(t=clock(np.arange(len(on))))[on.any(axis=1)]


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_usual_spellings(clock):
    for source in every_form(wide(CLOCKS[clock])):
        assert read(source, slot_column="t") == TRUTH
        assert "'t' counts in steps" in read_recording("channel", source).warnings[0]


def test_a_long_outage_gains_no_slot():
    on = np.ones((50_000, 4), bool)
    on[300:49_000] = False
    for clock in (CLOCKS["iso"], lambda at: (1.7e9 + at / 1000).round(3)):
        for source in every_form(wide(clock, on)):
            assert len(read(source, slot_column="t")) == len(on)


@pytest.mark.parametrize(
    ("times", "words"),
    [
        ([*range(900), *range(50)], r"row 900: the counter restarts: 0 does not come after 899"),
        (np.random.default_rng(0).exponential(1, 99).cumsum(), "share no step.*slot_length"),
        (["01/02/2024", "02/02/2024", "03/03/2024"], "row 1: .*day or its month first"),
        (["10:00:00", "10:00:01", "soon"], "row 2: 'soon' is neither"),
    ],
    ids=["restart", "no step", "date", "word"],
)
def test_what_is_no_clock(times, words):
    with pytest.raises(ici.InputError, match=words):
        read(pd.DataFrame({"t": times, "sn": 1}), slot_column="t")


@pytest.mark.parametrize(("heading", "length"), [("t", 0.001), ("t", "1ms"), ("seconds", "1000us")])
def test_a_list_of_packets_is_counted_by_slot(heading, length):
    packets = pd.DataFrame({heading: [0.0004, 0.0011, 0.0013, 0.0052], "user": [1, 2, 1, 1]})
    for source in every_form(packets):
        found = read(source, "arrivals", slot_column=heading, slot_length=str(length))
        assert found == [[2, 1], [0, 0], [0, 0], [0, 0], [1, 0]]
    options = {"arrivals": "plain.csv", "slot_column": heading, "slot_length": length}
    assert (
        ici.sweep({"tables": "adaptive", "options": options}, "out").to_frame()["arrived1"][0] == 3
    )


def test_rows_that_share_a_slot(caplog):
    caplog.set_level("INFO", "ici")
    rows = pd.DataFrame([[0, 1, 0, 0, 0], [0, 0, 0, 0, 1], [1, 1, 1, 1, 1]], columns=["t", *LINKS])
    assert read(rows, slot_column="t") == read([[1, 0, 0, 1], [1, 1, 1, 1]])
    assert "1 row joined an earlier one" in caplog.text
    counts = pd.DataFrame({"t_ms": [0, 4, 10, 19], "tx1": [1, 2, 0, 40_000], "tx2": 1})
    assert read(counts, "arrivals", slot_column="t_ms", slot_length="0.01s") == [
        [3, 2],
        [40_000, 2],
    ]
    with pytest.raises(ici.InputError, match="too many bits"):
        read(counts.assign(tx1=40_000), "arrivals", slot_column="t_ms", slot_length="10")


def packet_log(clock=np.asarray, names=("A", "B", "a", "b")):
    slot, link = np.nonzero(ON)
    nodes = {"src": np.take(names, link // 2), "dst": np.take(names, 2 + link % 2)}
    return pd.DataFrame({"seq": clock(slot), **nodes, "rssi": -60 - link})


@pytest.mark.parametrize("clock", ["one pause", "wrapped", "a byte", "midnight", "floats"])
@pytest.mark.parametrize("order", [[], ["dst"], ["src", "dst"]])
def test_a_log_in_any_order(clock, order):
    log = packet_log(CLOCKS[clock]).sort_values(order, kind="stable")
    for source in every_form(log):
        assert read(source, slot_column="seq") == TRUTH


def test_senders_that_take_turns_within_a_slot():
    log = packet_log()
    jitter = np.random.default_rng(0).uniform(-2, 2, len(log))
    log["seq"] = 100 * log["seq"] + 40 * (log["src"] == "B") + jitter
    assert read(log.sort_values("seq"), slot_column="seq") == TRUTH


def test_users_among_more_nodes():
    names = ("00:1a", "00:1b", "ff:01", "ff:02")
    log = packet_log(names=names).set_axis(["time", "sender", "receiver", "RSSI (dBm)"], axis=1)
    pd.concat([log, log[:9].assign(sender="C"), log[:9].assign(receiver="c")]).to_csv("log.csv")
    arguments = ("fit", "log.csv", "--slot-column", "time")
    assert "'00:1a, 00:1b, C' and the receivers 'c, ff:01, ff:02'" in cli(*arguments).stderr
    assert "'00:1a:ff:03', which is not there" in cli(*arguments, "--users", "00:1a:ff:03").stderr
    delta = (1 - ON.mean(axis=0)).tolist()
    for users, order in (("00:1a:ff:01,00:1b:ff:02", 1), ("00:1b:ff:02,00:1a:ff:01", -1)):
        assert cli_json(*arguments, "--users", users)["measured"]["delta"] == pytest.approx(
            delta[::order]
        )
    strong = ici.fit("log.csv", slot_column="time", users=[names[::2], names[1::2]], threshold=-62)
    assert strong.measured["delta"] == pytest.approx([*delta[:3], 1])
    alone = ici.fit("log.csv", slot_column="time", users="00:1b:ff:02").measured
    assert alone["delta"] == [pytest.approx(delta[3]), None, None, None]


def test_a_log_without_nodes_is_one_link_and_has_no_correlations():
    log = packet_log().query("src == 'A' and dst == 'a'")[["seq", "rssi"]]
    measured = ici.fit(log, slot_column="seq").measured
    assert measured["delta"][0] == pytest.approx(1 - ON[:, 0].mean())
    assert measured["correlation"] == [None] * 4
    with pytest.raises(ici.InputError, match="of one link"):
        ici.run(channel=log, slot_column="seq")


@pytest.mark.parametrize(
    ("columns", "slot_column", "words"),
    [
        (["seq", "src", "dst", "s11"], None, "log of several links"),
        (["seq", "src", "dst", "rssi"], None, "needs slot_column"),
        (["seq", "src", "node", "rssi"], "seq", "not clear who the users are"),
    ],
)
def test_a_log_of_many_links_is_never_read_as_one(columns, slot_column, words):
    with pytest.raises(ici.InputError, match=words):
        ici.fit(packet_log().set_axis(columns, axis=1), slot_column=slot_column, threshold=-85)


def test_nodes_under_unknown_headings_are_named():
    log = packet_log().set_axis(["seq", "one", "two", "s11"], axis=1)
    said = " ".join(ici.fit(log, slot_column="seq", threshold=-85).warnings)
    assert "columns='src=one'" in said
    assert "columns='dst=two'" in said
    assert read(log, slot_column="seq", threshold=[-85] * 4, columns="src=one,dst=two") == TRUTH


@pytest.mark.parametrize("sentinel", [0, 127])
def test_a_number_that_stands_for_no_reading(sentinel):
    pd.DataFrame(np.where(ON, [-50, -60, -70, -80], sentinel), columns=LINKS).to_csv("a.csv")
    error = cli("fit", "a.csv", "--threshold", -85).stderr
    assert "among readings from -80 to -50" in error
    assert f"give --missing {sentinel}" in error
    assert read("a.csv", threshold=[-85] * 4, missing=sentinel) == TRUTH


@pytest.mark.parametrize(("threshold", "words"), [(-85, "falls below"), (100, "reaches")])
def test_a_threshold_outside_the_readings(threshold, words):
    (warning,) = read_recording("channel", np.where(ON, 50, 99), threshold=[threshold] * 4).warnings
    assert f"no reading {words} threshold; they run from 50 to 99" in warning


@pytest.mark.parametrize(
    ("text", "slots"),
    [
        ("s11\r\r\n-60\r\r\n\r\r\n-90\r\r\n-61\r\r\n", [1, 0, 0, 1]),
        ("s11,s12\n-,-\n-60,-90\n", [0, 1]),
        ("t,s11\ns,dBm\n0,-60\n1,-90\n", [1, 0]),
        ("note,s11\nok,-60\nok,-90\nTotal,-150\n", "sums up"),
        ("note,s11\nok,-60\nok,-90\nmean,-75\n", "sums up"),
    ],
)
def test_a_threshold_switches_no_check_off(text, slots):
    Path("a.csv").write_bytes(text.encode())
    how = {"threshold": [-85] * 4, "some_links": True}
    if isinstance(slots, str):
        with pytest.raises(ici.FileError, match=slots):
            read("a.csv", **how)
    else:
        assert [int(sn < 8) for sn in read("a.csv", **how)] == slots


def test_odd_frames():
    frame = pd.DataFrame(ON, columns=LINKS)
    nested = frame.set_index([np.arange(SLOTS) // 100, pd.Index(range(SLOTS), name="t")])
    assert read(nested) == read(nested, slot_column="t") == TRUTH
    assert read(pd.concat({"on": frame}, axis=1)) == TRUTH
    assert read(frame.assign(tags=[[1, 2]] * SLOTS)) == TRUTH
    with pytest.raises(ici.InputError, match="row 0: s11"):
        read(frame.assign(s11=[[1, 0]] * SLOTS))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_no_two_sources_disagree(seed, monkeypatch):
    """On tables that are right or wrong in some way, and read in blocks of any size."""
    random, rows = np.random.default_rng(seed), 260
    kind, how = (
        ("arrivals", {})
        if seed % 3 == 0
        else ("channel", {"threshold": [-75] * 4} if seed % 3 == 1 else {})
    )
    values = -random.integers(55, 95, (rows, 4)) if how else random.integers(0, 2, (rows, 4))
    headings = LINKS if kind == "channel" else ["tx1", "tx2"]
    frame = pd.DataFrame(values[:, : len(headings)], columns=headings).astype(object)
    for fault in random.choice(
        np.array([np.nan, 0, 127, 0.5, -1, "x"], object), random.poisson(0.6)
    ):
        frame.iat[random.integers(rows), random.integers(2)] = fault
    forms = [frame.to_numpy()]
    if random.random() < 0.7:
        frame.insert(0, "t", random.choice([0, 1, 2, 9], rows, p=[0.05, 0.8, 0.1, 0.05]).cumsum())
        forms, how = [], how | {"slot_column": "t"} if random.random() < 0.7 else how
    frame.to_excel("book.xlsx", index=False, na_rep="nan")
    forms += ["book.xlsx", *every_form(frame.infer_objects(), na_rep="nan")]

    def outcome(source):
        monkeypatch.setattr(sources, "_ROWS", int(random.choice([7, 100, 1000])))
        monkeypatch.setattr(text_tables, "_BLOCK", int(random.choice([60, 2**20])))
        try:
            found = read_recording(kind, source, **how)
        except ici.InputError:
            return None
        return found.rows.tolist(), [it.partition(": ")[2] for it in found.warnings]

    first, *others = map(outcome, forms)
    assert others == [first] * len(others)
