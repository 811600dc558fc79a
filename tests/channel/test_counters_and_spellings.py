"""Files that leave slots out, and files that two readers might read differently."""

import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ici
from ici.engine.channel.recordings.cells import of_texts, plain_numbers
from ici.engine.channel.recordings.columns import cell_value
from ici.engine.channel.recordings.read import read_recording

from support import cli, cli_json

SLOTS = 5000
CLOCKS = {
    "whole": lambda at: at + 17,
    "tens": lambda at: 10 * at,
    "seconds": lambda at: (1.7e9 + 0.01 * at).round(2),
    "jitter": lambda at: 1000 * at + np.random.default_rng(0).integers(-20, 20, len(at)),
    "units": lambda at: [f"{it:,} ms".replace(",", " ") for it in 10 * at],
    "dates": lambda at: pd.Timestamp("2026-01-01") + pd.to_timedelta(at, "s"),
    "times": lambda at: (pd.Timestamp(0) + pd.to_timedelta(at, "s")).strftime("%H:%M:%S"),
}


def links(clock):
    on = np.random.default_rng(1).random((SLOTS, 4)) > 0.6
    on[[0, -1]] = True
    frame = pd.DataFrame(on.astype(int), columns=["s11", "s12", "s21", "s22"])
    return frame.set_index(pd.Index(CLOCKS[clock](np.arange(SLOTS)), name="when"))


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("form", ["plain", "quoted", "frame"])
def test_gaps_are_named_and_can_be_filled(clock, form):
    def saved(frame):
        frame.to_csv("links.csv", quoting=int(form == "quoted"))
        return frame if form == "frame" else "links.csv"

    full = links(clock)
    whole = read_recording("channel", saved(full))
    assert whole.warnings == ()
    source = saved(sparse := full[full.any(axis=1)])
    (warning,) = read_recording("channel", source).warnings
    assert "'when'" in warning
    assert f"{SLOTS - len(sparse)} values" in warning
    assert np.array_equal(read_recording("channel", source, slot_column="When").rows, whole.rows)


def test_a_groupby_of_arrivals_in_a_run_and_a_study():
    Path("a.csv").write_text("time_ms,tx1,tx2\n4,1,0\n6,0,2\n9,1,1\n")
    assert "'time_ms'" in cli("run", "--delta", 0.4, "--arrivals", "a.csv").stderr
    found = cli_json("run", "--delta", 0.4, "--arrivals", "a.csv", "--slot-column", "time_ms")
    assert found["settings"]["rates"] == pytest.approx([2 / 6, 3 / 6])
    study = {"tables": "regime_mid", "options": {"arrivals": "a.csv", "slot_column": "time_ms"}}
    assert ici.sweep(study, "out").to_frame()["rate2"].tolist() == [0.5]


@pytest.mark.parametrize(
    ("late", "words"),
    [
        ("5", "a.csv:1002.*5 does not come after 999"),
        ("x", "a.csv:1002.*neither"),
        ("1e12", "limit"),
    ],
)
def test_a_slot_column_that_does_not_count_is_refused_at_its_place(late, words):
    rows = [f"{at},1,0\n" for at in (*range(1000), late, 2e12)]
    Path("a.csv").write_text("n,tx1,tx2\n" + "".join(rows))
    with pytest.raises(ici.InputError, match=words):
        read_recording("arrivals", "a.csv", slot_column="n")
    with pytest.raises(ici.InputError, match=r"needs one column 'm'.*'n'"):
        read_recording("arrivals", "a.csv", slot_column="m")


def test_other_columns_are_no_counters():
    frame = links("whole").reset_index(drop=True)
    noise = np.random.default_rng(2).normal(size=SLOTS)
    frame.assign(rssi=noise, site="a", run=3, seq=np.arange(SLOTS) % 256).to_csv("links.csv")
    assert read_recording("channel", "links.csv").warnings == ()


@settings(max_examples=1500, deadline=None)
@given(
    st.text("0015.eE+-_ xinf", min_size=1, max_size=7)
    | st.from_regex(r"[+-]?[0-9]{0,19}\.?[01]{0,20}([eE][+-]?[0-9]{1,3})?", fullmatch=True),
    st.sampled_from(["tx1", "s11", "sn", "slot", "rate1"]),
)
@pytest.mark.slow
def test_plain_numbers_are_what_each_cell_is_read_as_alone(text, name):
    values, plain = plain_numbers(of_texts([text, "1"]), whole=name != "rate1")
    alone = float(text) if name == "rate1" and plain[0] else cell_value(name, text)
    assert not plain[0] or values[0] == alone or len(text) > 18


def test_half_a_bit_is_refused_past_the_first_lines_too():
    Path("half.csv").write_text("tx1,tx2\n" + "0,1\n" * 300 + "5e-01,0\n" * 100)
    with pytest.raises(ici.FileError, match=r"half.csv:302"):
        read_recording("arrivals", "half.csv")


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("t,tx1,tx2\ns,-,-\n0,1,0\n1,2,3\n", "units"),
        ("tx1,tx2\n[bits/slot],(1/s)\n1,0\n2,3\n", "units"),
        ("Here it is:\n```csv\ntx1,tx2\n1,0\n2,3\n```\n", "fence"),
    ],
)
def test_units_and_fences_are_skipped_with_a_note(text, note):
    Path("a.csv").write_text(text)
    assert note in cli("run", "--delta", 0.4, "--arrivals", "a.csv").stderr
    assert read_recording("arrivals", "a.csv").rows.tolist() == [[1, 0], [2, 3]]


def test_missing_values_are_no_units():
    Path("a.csv").write_text("tx1,tx2\nNA,NA\n1,0\n")
    with pytest.raises(ici.FileError, match=r"a.csv:2"):
        read_recording("arrivals", "a.csv")


def test_a_fenced_policy_reads_the_same(mine):
    before = ici.load_policy(mine).fingerprint
    for file in map(Path, ("mine.csv", "mine.json", "mine_priority.csv")):
        file.write_text(f"```{file.suffix[1:]}\n{file.read_text('utf-8')}```\n", "utf-8")
    assert ici.load_policy(mine).fingerprint == before


@pytest.mark.parametrize(("value", "form"), [(-1e18, "yyyy-mm-dd"), (1.7e12, "[h]:mm:ss")])
def test_a_date_that_cannot_be_does_no_harm_in_an_ignored_column(value, form, capfd):
    book = openpyxl.Workbook()
    for row in (["tx1", "tx2", "time"], [1, 0, value], [2, 3]):
        book.active.append(row)
    book.active["C2"].number_format = form
    book.save("a.xlsx")
    assert read_recording("arrivals", "a.xlsx").rows.tolist() == [[1, 0], [2, 3]]
    assert capfd.readouterr().err == ""


def test_an_ods_with_margins_repeats_and_a_link_to_another_file():
    def row(*cells, repeats=1):
        start = f'<table:table-row table:number-rows-repeated="{repeats}">'
        return start + "".join(cells) + "</table:table-row>"

    gap = '<table:table-cell table:number-columns-repeated="2"/>'
    one = '<table:table-cell office:value-type="float" office:value="1"/>'
    names = (
        f'<table:table-cell office:value-type="string"><text:p>tx{it}</text:p></table:table-cell>'
        for it in "12"
    )
    sheet = row(gap, repeats=3) + row(gap, *names) + row(gap, one, one, repeats=2)
    spaces = "".join(f' xmlns:{it}="urn:{it}"' for it in ("office", "table", "text"))
    with zipfile.ZipFile("a.ods", "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", "<manifest/>")
        file.writestr(
            "content.xml",
            f'<office:document-content{spaces}><table:table table:name="S">{sheet}</table:table>'
            f"<table:dde-link><table:table>{row(one)}</table:table></table:dde-link>"
            "</office:document-content>",
        )
    assert read_recording("arrivals", "a.ods").rows.tolist() == [[1, 1], [1, 1]]


def test_a_file_that_remembers_two_slots_is_not_called_memoryless():
    found = ici.fit([4, 4, 16, 16] * 1000)
    assert "remembers more than one slot" in found.warnings[-1]
    assert "without memory" not in found.kind
