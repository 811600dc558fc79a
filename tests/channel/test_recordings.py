from functools import partial
from pathlib import Path

import pytest

import ici
from ici.engine.channel.recordings.read import RECORDED, read_recording

from reference import LINKS
from support import cli, traced, write_rows

read_channel, read_arrivals, read_schedule = (partial(read_recording, it) for it in RECORDED)
STATES = [1, 7, 7, 16, 12, 4, 9, 2]


def saved(text, encoding="utf-8"):
    Path("data.csv").write_bytes(text.encode(encoding))
    return Path("data.csv")


def test_links_and_situation_numbers_replay_the_same_channel(caplog):
    write_rows("links.csv", [("S11", "S21", "S22", "S12"), *(LINKS[sn] for sn in STATES)])
    write_rows("sn.csv", [("SN",), *((sn,) for sn in STATES)])
    caplog.set_level("INFO", "ici")
    for file in ("links.csv", "sn.csv"):
        result, trace = traced("adaptive", channel=file)
        assert [slot["sn"] for slot in trace] == STATES
        assert result.plan.delta == (3 / 8, 5 / 8, 4 / 8, 3 / 8)
    assert "assumes independent links" in caplog.text


def test_arrivals_are_replayed_whole_and_then_drained():
    counts = [[2, 0], [0, 1], [0, 0], [3, 1]]
    write_rows("arrivals.csv", [("tx1", "tx2"), *counts])
    result, trace = traced("regime_low", arrivals="arrivals.csv", drain=50)
    assert [slot["arrivals"] for slot in trace] == counts + [[0, 0]] * 50
    assert result.decoded == (5, 2)
    assert result.plan.rates == (1.25, 0.5)


@pytest.mark.parametrize(
    ("option", "text"), [("channel", "sn\n1\n2"), ("arrivals", "tx1,tx2\n1,1")]
)
def test_a_short_file_is_never_repeated(option, text):
    result = cli("run", "--table", "adaptive", f"--{option}", saved(text), "--slots", 100)
    assert result.exit_code == 2
    assert "never repeated" in result.stderr


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (
            "Campus run\r\n\r\nslot;S-11;s 12;S21;S22;notes\r\n1;1;0;1;0;café\r\n\r\n2;0;0;0;1;",
            "cp1252",
        ),
        ("s22\ts21\ts12\ts11\t\r0\t1\t0\t1\t\r1\t0\t0\t0\t\r", "utf-16"),
        ('"s11","s12","s21","s22"\nTRUE, false ,1.0,0\n# a comment\n0,0,0,"1"', "utf-8-sig"),
        ("sep=;\ntime;SN\n0,5;SN-7\n0,6;9.0\n", "utf-8"),
    ],
)
def test_a_channel_as_people_save_it(text, encoding):
    assert (read_channel(saved(text, encoding)).rows + 1).tolist() == [7, 9]


def test_a_schedule_with_decimal_commas_in_any_order():
    schedule = read_schedule(saved("λ2;Start slot;λ1\n0,25;1E+03;0,5\n0,1;0;0,2\n"))
    assert schedule.segments == ((0, (0.2, 0.1)), (1000, (0.5, 0.25)))


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_channel, "sn\n1\n17\n", r":3 \(cell A3\).*from 1 to 16"),
        (read_channel, "1,0,1,1\n1,1,1,1\n", "no header"),
        (read_channel, "s11,s12,s21\n1,1,1\n", "no column s22"),
        (read_channel, "s11,s12,s21,s22\n1,1,1,1\n1,,1,1\n", r"cell B3.*empty"),
        (read_channel, "s11,s12,s21,s22\n1,1,1,1\n1,1,1\n", r"cell D3.*empty"),
        (read_channel, "s11,s12,s21,s22,sn\n1,1,1,1,2\n", "make SN 1"),
        (read_channel, "slot,sn\n0,1\n1,1\n3,1\n", "slot 3 stands where 2"),
        (read_channel, "sn\n", "no rows"),
        (read_channel, "4\nsn\n1\n", "above the header"),
        (read_channel, 'sn,notes\n1,"open\n2,\n3,\n', r":2: a quoted cell"),
        (read_arrivals, "tx1,tx2\n1,0\n#DIV/0!,0\n", "cell A3"),
        (read_channel, "sn\n#N/A\n1\n", "cell A2"),
        (read_arrivals, "tx1,tx2\n1,-1\n", "cell B2"),
        (read_arrivals, "tx1,tx2\n1,0.5\n", "cell B2"),
        (read_arrivals, "tx1;tx2\n1;1.000\n", "cell B2"),
        (read_arrivals, "tx1,tx2\n1,0\n1,0,2\n", "cell C3.*no heading"),
        (read_schedule, "start,rate1,rate2\n0,0,4,0,3\n", "comma inside a number"),
        (read_schedule, "start,rate1,rate2\n0,nan,0\n", "cell B2"),
        (read_schedule, "start,rate1,rate2\n5,0,0\n", "from slot 0"),
        (read_schedule, "start,rate1,rate2\n0,0,0\n0,1,1\n", "also stands on line 2"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(read, text, message):
    with pytest.raises(ici.FileError, match=message):
        read(saved(text))
