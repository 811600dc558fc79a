"""Measured inputs as other tools write them: the right values, or a message with the place."""

import gzip
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ici
from ici.engine.channel.recordings import sources
from ici.engine.channel.recordings.read import read_recording
from ici.engine.files import text_tables

LINKS = "s11,s12,s21,s22"


def read(kind, text):
    Path("data.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
    rows = read_recording(kind, "data.txt").rows
    return (rows + 1 if kind == "channel" else rows).tolist()


@pytest.mark.parametrize(
    "text",
    [
        f"time,{LINKS}\n########,1,0,1,1\n# a comment, with, some, more, commas\n12:03,1,1,0,1",
        f"frame,{LINKS}\n#1,1,0,1,1\n#2,1,1,0,1\n",
        f"{LINKS}\n1,0,1,1\n#0,0,0,0\n1,1,0,1\n",
        f"{LINKS}\n1.000,0.000,1.000,1.000\n1.000,1.000,0.000,1.000\n",
        "slot;sn\n999,000;3,000\n1.000;2\n",
        "# s11 s12 s21 s22\n1 0 1 1\n1 1 0 1\n",
        "# run 4 of s11 and s12\n# s11,s12,s21,s22\n1.0e+00 0.0e+00 1.0e+00 1.0e+00\n1 1 0 1\n",
        "# s11 s12 s21 s22\n1,0,1,1\n1,1,0,1\n",
        "  s11  s12  s21  s22\n    1    0    1    1 \n    1    1    0    1\n",
        '"s11" "s12" "s21" "s22"\n"1" TRUE FALSE TRUE TRUE\n"2" TRUE TRUE FALSE TRUE\n',
        f"Links s11 s12 s21 s22 by slot\n{LINKS}\n1,0,1,1\n1,1,0,1\n",
        gzip.compress(f"{LINKS}\n1,0,1,1\n1,1,0,1\n".encode("utf-16")),
    ],
    ids=lambda _: "",
)
def test_a_channel(text, caplog):
    assert (read("channel", text), caplog.text) == ([3, 2], "")


@pytest.mark.parametrize(
    "text",
    [
        '"tx1"\t"tx2"\t"site"\n"4"\t0\t1\t"lab"\n"7"\t1\t0\t"lab"\n"9"\t0\t0\t"lab"\n',
        "tx1 tx2 site\n1 0 1 lab\n2 1 0 lab\n3 0 0 lab\n",
        "slot,tx1,tx2\n1,0,1,a note\n2,1,0,more\n3,0.000,0,end\n",
        "traffic,tx1,tx2\nlight,0,1\naverage,1,0\nmean,0,0\n",
    ],
)
def test_arrivals(text):
    assert read("arrivals", text) == [[0, 1], [1, 0], [0, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,tx1,tx2\n0,1,0\n1,1,1\nTotal,2,1\n", r"cell A4.*'Total' sums up"),
        ("time,tx1,tx2\n0,1,0\nSubtotal:,1,0\n1,1,1\n", "cell A3"),
        ("time,tx1,tx2\n0,1,0\n1,1,1\nYhteensä,2,1\n", "cell A4"),
        ("tx1,tx2,note\n1,0,\n1,1,\n2,1,sum\n", "cell C4"),
        ("tx1,tx2\n1,0\n####,0\n", "cell A3"),
        ("tx1,tx2,rssi\n5,0,1,70\n8,1,0,71\n", "one cell more than the header"),
        ('tx1,tx2\n"1,200",0\n', "thousands or decimals; write plain digits"),
        (b"\x93NUMPY\x01\0", "NumPy .npy"),
        (b"PAR1\x15", "Parquet"),
        (b"BZh91AY&SY", "bzip2"),
        (gzip.compress(b"tx1,tx2\n1,1\n")[:-6], "cut short"),
    ],
    ids=lambda _: "",
)
def test_arrivals_that_are_refused(text, message):
    with pytest.raises(ici.FileError, match=message):
        read("arrivals", text)


def test_empty_rows_between_slots_are_counted_and_the_first_is_named(caplog):
    assert read("channel", f"{LINKS}\n,,,\n1,0,1,1\n\n,,,\n,,,\n1,1,0,1\n,,,\n") == [3, 2]
    assert "data.txt:5 (cell A5): 2 empty rows" in caplog.text
    assert read("channel", 'sn\n3\n""\n2\n') == [3, 2]
    assert "(cell A3): this empty row" in caplog.text


def test_a_last_row_that_may_be_a_total_is_read_with_a_warning(caplog):
    assert len(read("arrivals", "tx1,tx2\n1,0\n1,1\n0,1\n2,2\n")) == 4
    assert "(cell A5): this last row is the sum" in caplog.text


def test_gzip_is_held_to_the_limit_once_unpacked():
    with pytest.raises(ici.FileError, match="unpacks to more than the limit of 4 MB"):
        read("rate_schedule", gzip.compress(b"\n" * 5 * 2**20))


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save("data.xlsx")
    return "data.xlsx"


def test_a_formula_without_a_saved_value_is_refused_only_where_it_is_read():
    with pytest.raises(ici.FileError, match=r"cell A3.*no saved value; open the file"):
        read_recording("arrivals", workbook(["tx1", "tx2"], [0, 0], ["=0+1", "=0+1"], [0, 0]))
    beside = workbook(["tx1", "tx2", "both"], [1, 2, "=A2+B2"])
    assert read_recording("arrivals", beside).rows.tolist() == [[1, 2]]


def test_errors_and_empty_rows_in_a_workbook_do_not_vanish(caplog):
    with pytest.raises(ici.FileError, match=r"cell A3.*#N/A"):
        read_recording("arrivals", workbook(["tx1", "tx2"], [0, 0], ["#N/A", "#N/A"]))
    read_recording("arrivals", workbook(["tx1", "tx2"], [0, 0], [], [1, 0]))
    assert "(cell A3): this empty row" in caplog.text


ODD_LINES = [
    "",
    ",,,",
    "# note",
    "Total,{},1,1",
    "{0},{0},1.000,1",
    "{0},{0},1,-1",
    "{0},0,1,1",
    "{0},{0},1",
    "{0},{0},1,1,1",
    '"a\nb",{},1,1',
    "x,{},1.0, 2",
    "{0},{0},1,nan",
]


@pytest.mark.parametrize("odd", ODD_LINES)
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_the_fast_parser_gives_the_same_rows_and_messages(odd, end, monkeypatch, caplog):
    lines = ["time,slot,tx1,tx2", *(f"{at}.5,{at},{at % 12},{at % 2}" for at in range(900))]
    if "{" in odd:
        lines[601] = odd.format(600)
    else:
        lines.insert(601, odd)
    monkeypatch.setattr(text_tables, "_BLOCK", 700)
    real, taken = sources._plain_columns, []

    def outcome(parser):
        monkeypatch.setattr(sources, "_plain_columns", parser)
        caplog.clear()
        try:
            return read("arrivals", end.join(lines)), caplog.text
        except ici.FileError as error:
            return str(error)

    def counting(*arguments):
        taken.append(real(*arguments))
        return taken[-1]

    assert outcome(counting) == outcome(lambda *_: None)
    assert sum(it is not None for it in taken) > 5


def test_arrays_and_frames_give_the_files_result():
    chance = np.random.default_rng(0)
    links = pd.DataFrame(chance.random((500, 4)) > 0.4, columns=["S11", "S12", "S21", "S22"])
    counts = pd.DataFrame({"slot": range(400), "tx2": chance.poisson(0.3, 400), "tx1": 1.0})
    links.to_csv("links.csv")
    counts.to_csv("counts.csv")

    def figures(**options):
        return ici.run("regime_mid", 0.4, **options).tally

    expected = figures(channel="links.csv", arrivals="counts.csv")
    assert figures(channel=links, arrivals=counts) == expected
    assert figures(channel=links.to_numpy(), arrivals=counts[["tx1", "tx2"]].to_numpy()) == expected
    numbers = (read_recording("channel", links).rows + 1).tolist()
    assert figures(channel=numbers, arrivals=counts) == expected
    schedule = ici.run("regime_mid", slots=99, rate_schedule=[(50, 0.3, 0.1), (0, 0.1, 0.2)])
    assert schedule.plan.segments == ((0, (0.1, 0.2)), (50, (0.3, 0.1)))


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("arrivals", [[0, 1], [1, np.nan]], "row 1: tx2"),
        ("arrivals", [[0, 1, 2], [0, 1, 2]], r"not the shape \(2, 3\)"),
        ("arrivals", np.zeros((0, 2)), "no rows"),
        ("arrivals", pd.DataFrame({"tx1": [1]}), "no column tx2"),
        ("arrivals", pd.DataFrame({"tx1": [1, 1], "tx2": 0}, index=[0, "Total"]), "sums up"),
        ("channel", [1, 0, 1], "row 1: sn"),
        ("channel", pd.DataFrame({"slot": [0, 2], "sn": 1}), "slot 2 stands where 1"),
        ("rate_schedule", [(5, 0.1, 0.1)], "from slot 0"),
    ],
)
def test_a_bad_array_is_named_by_its_row(name, value, message):
    with pytest.raises(ici.InputError, match=message):
        ici.run("regime_mid", **{name: value})


def test_the_default_drain_follows_the_slots_that_are_run():
    plan = ici.run("regime_mid", channel=[1] * 300, arrivals=np.ones((40_000, 2))).plan
    assert (plan.slots, plan.drain) == (300, 17)
