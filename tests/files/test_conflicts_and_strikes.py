"""What version control and spreadsheets leave in a table."""

import zipfile
from pathlib import Path

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

import ici
from ici.engine.channel.recordings.read import read_recording

from support import RAMPED, cli, cli_json, read_rows


def conflicted(path, at):
    lines = Path(path).read_text("utf-8").splitlines(keepends=True)
    lines[at : at + 1] = ["<<<<<<< HEAD\n", lines[at], "=======\n", lines[at], ">>>>>>> other\n"]
    Path(path).write_text("".join(lines), "utf-8")


@pytest.mark.parametrize("file", ["mine.csv", "mine.json", "mine_priority.csv", "mine_queues.json"])
@pytest.mark.parametrize("at", [0, 3])
@pytest.mark.parametrize("target", ["mine.csv", "."])
def test_conflict_markers_get_one_error(mine, file, at, target):
    conflicted(file, at)
    (finding,) = cli_json("lint", target)["findings"]
    assert (finding["code"], finding["line"]) == ("merge-conflict", at + 1)
    assert finding["file"].endswith(file)


def test_conflict_markers_in_other_files():
    Path("whole.json").write_bytes(RAMPED.read_bytes())
    conflicted("whole.json", 40)
    assert "whole.json:41: Git's conflict marker" in cli("run", "--table", "whole.json").stderr
    Path("links.csv").write_text("sn\n" + "3\n" * 600_000)
    conflicted("links.csv", 590_000)
    with pytest.raises(ici.FileError, match=r"links.csv:590001: Git's conflict"):
        ici.fit("links.csv")


@pytest.mark.parametrize("command", [["lint"], ["sweep", "--out", "out"], ["run", "--model"]])
def test_an_empty_json_is_called_empty(command):
    Path("a.json").write_text(" \n")
    delta = ["--table", "adaptive"] * (command[0] == "run")
    assert "the file is empty" in cli(*command, "a.json", *delta).output


def repacked(path, changed):
    with zipfile.ZipFile(path) as archive:
        parts = {it: archive.read(it).decode() for it in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in changed(parts).items():
            archive.writestr(name, text)


@pytest.mark.parametrize("how", ["cell", "part", "shared part", "not"])
def test_struck_out_text_in_a_grid(mine, how):
    book = openpyxl.Workbook()
    for row in read_rows(mine):
        book.active.append(row)
    cell = book.active["I9"]
    text = cell.value
    book.active["T9"], book.active["T9"].font = "an old note", Font(strike=True)
    if how == "part":
        cell.value = CellRichText(TextBlock(InlineFont(strike=True), text[:4]), text[4:])
    else:
        cell.font = Font(strike=how == "cell")
    cell.value = "MARK" if how == "shared part" else cell.value
    book.save("book.xlsx")
    runs = f"<r><rPr><strike/></rPr><t>{text[:4]}</t></r><r><t>{text[4:]}</t></r>"
    repacked("book.xlsx", lambda it: {k: v.replace("<t>MARK</t>", runs) for k, v in it.items()})
    findings = cli_json("lint", "book.xlsx")["findings"]
    expected = [("struck-out", "warning", "I9")] * (how != "not")
    assert [(it["code"], it["severity"], it["cell"]) for it in findings] == expected
    result = cli("run", "--table", "book.xlsx", "--slots", 9)
    assert (result.exit_code, "(cell I9)" in result.stderr) == (0, how != "not")


def test_struck_out_text_in_an_ods():
    def cell(text, style=""):
        return f'<t:table-cell o:value-type="string" {style}><x:p>{text}</x:p></t:table-cell>'

    rows = [
        cell("tx1") + cell("tx2"),
        cell("1", 't:style-name="s"') + cell("0", 't:style-name="plain"'),
        cell("0") + cell('<x:span x:style-name="s">2</x:span>'),
    ]
    styles = "".join(
        f'<s:style s:name="{name}"><s:text-properties s:text-line-through-style="{it}"/></s:style>'
        for name, it in (("s", "solid"), ("plain", "none"))
    )
    body = "".join(f"<t:table-row>{it}</t:table-row>" for it in rows)
    content = (
        f'<o:document-content>{styles}<t:table t:name="S">{body}</t:table></o:document-content>'
    )
    names = {"o": "office", "t": "table", "x": "text", "s": "style"}
    for short, name in names.items():
        for before in ("<", "</", " "):
            content = content.replace(f"{before}{short}:", f"{before}{name}:")
    spaces = "".join(f' xmlns:{it}="urn:{it}"' for it in names.values())
    with zipfile.ZipFile("a.ods", "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", "<manifest/>")
        file.writestr("content.xml", content.replace(">", f"{spaces}>", 1))
    first, second = read_recording("arrivals", "a.ods").warnings
    assert "(cell A2): text in '1' is struck out" in first
    assert "(cell B3)" in second
