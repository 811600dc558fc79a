"""Files as people save them give the same policy as the clean file."""

import zipfile
from collections import Counter
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from openpyxl.styles import PatternFill

import ici
from ici.engine.files.findings import column_letters
from ici.engine.files.output import atomic, create_files, csv_bytes

from support import cli, read_rows, replace_text, set_cell, write_rows

CLEAN = ici.load_policy("regime_low").fingerprint


def assert_unchanged(table):
    assert ici.lint(table).findings == ()
    assert ici.load_policy(table).fingerprint == CLEAN


def each_cell(change):
    return lambda rows: [[change(cell) for cell in row] for row in rows]


def headings(change):
    return lambda rows: [[change(cell) for cell in rows[0]], *rows[1:]]


LAYOUTS = {
    "title": lambda rows: [['Table 3: tx1, tx2; the "low" regime'], [], ["# edited 3/4"], *rows],
    "blank rows": lambda rows: [it for row in rows for it in (row, [], [""] * len(row))],
    "empty columns": lambda rows: [["", *row, "", ""] for row in rows],
    "notes": lambda rows: [
        [*rows[0], "Notes"],
        *([*row, "déjà vu, a/b;\nsee F1"] for row in rows[1:]),
    ],
    "reversed": lambda rows: [row[::-1] for row in [rows[0], *rows[:0:-1]]],
    "upper case": each_cell(str.upper),
    "spaces": each_cell(lambda it: f" {it.replace('/', ' / ')}\u00a0"),
    "curly quotes": each_cell(lambda it: f"“{it}”"),
    "SN-1": headings(lambda it: it.replace("SN", "SN-").replace("tx", "Tx ")),
    "sn 1": headings(lambda it: it.replace("SN", "sn ")),
    "bare numbers": headings(lambda it: it.replace("SN", "")),
    "decimal ranks": each_cell(lambda it: f"{it}.0" if it.isdigit() else it),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "form",
    [
        {},
        {"encoding": "utf-8-sig", "quoting": 1, "lineterminator": "\n"},
        {"encoding": "cp1252", "delimiter": ";"},
        {"encoding": "utf-16", "delimiter": "\t"},
        {"encoding": "utf-16-be", "lineterminator": "\r", "quoting": 1},
    ],
    ids=["plain", "bom", "windows", "unicode-text", "no-mark"],
)
def test_csv(mine, layout, form):
    for file in (mine, "mine_priority.csv"):
        write_rows(file, LAYOUTS[layout](read_rows(file)), **form)
    assert_unchanged(mine)


def test_a_sep_line_shifts_lines_but_not_spreadsheet_cells(mine):
    set_cell(mine, "new", "new", 7, "done/done")
    mine.write_text("sep=|\n" + mine.read_text().replace(",", "|"), encoding="utf-8-sig")
    (finding,) = ici.lint(mine).findings
    assert (finding.place.line, finding.place.cell) == (10, "I9")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json(mine, encoding):
    for path in (Path("mine.json"), Path("mine_queues.json")):
        path.write_bytes(path.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    assert_unchanged(mine)


def test_case_and_spacing_in_json(mine):
    for old, new in (
        ('"priority",', '" Priority ",'),
        ('"flexible"', '"Flexible"'),
        ('"A"', '"a"'),
    ):
        replace_text("mine.json", old, new)
    replace_text("mine_queues.json", '"knows"', '"KNOWS"')
    replace_text("mine_queues.json", '"into": "common"', '"into": " common"')
    assert_unchanged(mine)


def as_workbook(grid, copies=1):
    book = openpyxl.Workbook()
    book.active.append(["About this table", "tx1 goes first"])
    header, *rows = read_rows(grid)
    for _ in range(copies):
        sheet = book.create_sheet()
        for row in (["A title"], [], ["tx1", "tx2", *range(1, len(header) - 1)], *rows):
            sheet.append(row)
        sheet["AZ5000"].fill = PatternFill("solid", fgColor="FFFF00")
    book.save("mine.xlsx")
    grid.unlink()


def test_workbook(mine):
    as_workbook(mine)
    assert_unchanged("mine.xlsx")


def test_a_finding_in_a_workbook_names_its_cell(mine):
    set_cell(mine, "new", "new", 7, "")
    as_workbook(mine)
    assert [(it.code, it.place.cell) for it in ici.lint("mine").findings] == [("empty-cell", "I11")]


def test_two_tables_in_one_workbook_are_ambiguous(mine):
    as_workbook(mine, copies=2)
    assert [it.code for it in ici.lint("mine.xlsx").findings] == ["ambiguous-sheet"]


def bomb(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 40 * 2**20)


@pytest.mark.parametrize(
    ("file", "content", "code"),
    [
        ("mine.csv", b"x" * 5 * 2**20, "limit-exceeded"),
        ("mine.csv", bomb, "limit-exceeded"),
        ("mine.csv", b"tx1,tx2\n" + b"a,b\n" * 3000, "limit-exceeded"),
        ("mine.json", b"[" * 100_000, "limit-exceeded"),
        ("mine.csv", b"", "missing-header"),
        ("mine.csv", b"PK\x03\x04 cut short", "unreadable-file"),
        ("mine.csv", b"\xd0\xcf\x11\xe0 old", "unreadable-file"),
        ("mine.csv", bytes(range(256)), "unreadable-file"),
        ("mine.json", b"[]", "schema-violation"),
        ("mine.json", b"", "invalid-json"),
    ],
    ids=lambda it: it if isinstance(it, str) else "",
)
def test_files_that_cannot_be_used_are_refused(mine, file, content, code):
    content(file) if callable(content) else Path(file).write_bytes(content)
    assert code in {finding.code for finding in ici.lint(mine).findings}
    assert cli("run", "--table", mine).exit_code == 2


@pytest.mark.slow
@settings(
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    file=st.sampled_from(["mine.csv", "mine.json", "mine_priority.csv", "mine_queues.json"]),
    where=st.floats(0, 1),
    cut=st.integers(0, 12),
    junk=st.sampled_from([b"", b'"', b",", b"\n", b"\0", b"\xff", b"null", b"[]", b"{", b"1e999"]),
)
def test_damage_gives_findings_and_never_a_crash(mine, file, where, cut, junk):
    whole = Path(file).read_bytes()
    at = int(where * len(whole))
    Path(file).write_bytes(whole[:at] + junk + whole[at + cut :])
    try:
        assert all(it.cause and it.fix and it.place.file for it in ici.lint(mine).findings)
    finally:
        Path(file).write_bytes(whole)


def test_column_letters():
    assert [column_letters(it) for it in (1, 26, 27, 702, 703)] == ["A", "Z", "AA", "ZZ", "AAA"]


@pytest.mark.slow
def test_a_failed_write_leaves_the_old_file_and_no_draft():
    def fail_halfway():
        with atomic(Path("kept")) as file:
            file.write(b"half")
            raise KeyboardInterrupt

    Path("kept").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        fail_halfway()
    with pytest.raises(ici.InputError):
        create_files({Path("first"): b"1", Path("kept/second"): b"2"})
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("kept", "old")]


def test_text_cannot_become_a_formula():
    assert csv_bytes([["=1+1", "@x", "-a", -1, "a=b"]]) == b"'=1+1,'@x,'-a,-1,a=b\n"


def as_ods(rows, path):
    """As LibreOffice writes it: merged first cells, and empty cells to the edge of the sheet."""
    spans = Counter(row[0] for row in rows)

    def cell(text, extra=""):
        start = f'<table:table-cell office:value-type="string"{extra}>'
        return f"{start}<text:p>{text}</text:p></table:table-cell>"

    def line(row):
        span = spans.pop(row[0], None)
        first = (
            cell(row[0], f' table:number-rows-spanned="{span}"')
            if span
            else "<table:covered-table-cell/>"
        )
        return f"<table:table-row>{first}{''.join(map(cell, row[1:]))}{edge}</table:table-row>"

    edge = '<table:table-cell table:number-columns-repeated="1000"/>'
    rest = f'<table:table-row table:number-rows-repeated="1048000">{edge}</table:table-row>'
    names = " ".join(
        f'xmlns:{it}="urn:oasis:names:tc:opendocument:xmlns:{it}:1.0"'
        for it in ("office", "table", "text")
    )
    table = f'<table:table table:name="grid">{"".join(map(line, rows))}{rest}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml", f"<office:document-content {names}>{body}</office:document-content>"
        )


@pytest.mark.parametrize("name", ["mine.ods", "mine.xlsx", "mine.csv.gz"])
def test_other_formats_are_read_by_name_and_checked_in_a_folder(mine, name):
    def convert():
        frame = pd.read_csv(mine, index_col=[0, 1])  # whose first column pandas merges
        if name.endswith("ods"):
            as_ods(read_rows(mine), name)
        else:
            frame.to_excel(name) if name.endswith("xlsx") else frame.to_csv(name)
        return mine.rename("kept.bak")

    kept = convert()
    assert_unchanged("mine")
    set_cell(kept.rename(mine), "new", "new", 7, "done/done")
    convert()
    assert [(it.code, it.place.cell) for it in ici.lint(".").findings] == [
        ("undecodable-cell", "I9")
    ]


def test_a_folder_says_what_it_could_not_check(mine):
    mine.rename("mine.xls")
    notes = cli("lint", ".").stderr
    assert "mine.xls is not checked" in notes
    assert "mine.json has no grid" in notes


def test_a_far_cell_is_refused_before_the_sheet_is_laid_out():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "tx1", 1
    book.save("far.xlsx")
    assert [it.code for it in ici.lint("far.xlsx").findings] == ["limit-exceeded"]


@pytest.mark.parametrize("comment", ["// mine, mine, mine", "/* mine */", "# mine"])
def test_a_comment_in_json_is_named(mine, comment):
    replace_text("mine.json", '  "scheduler"', f'  {comment}\n  "scheduler"')
    (finding,) = ici.lint(mine).findings
    assert (finding.place.line, "JSON has no comments" in finding.cause) == (8, True)
