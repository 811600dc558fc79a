"""LaTeX tables that fit a two-column article, and any report as such tables."""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from ..files.seals import SEAL
from ..files.text import printable
from .blocks import INDEXED, Block, Columns, Heading

PREAMBLE = rf"It needs \usepackage{{booktabs}}. ({SEAL})"
_LONGEST_NAME = 32  # that is never broken
_ROWS_A_TABLE = 48
_ONE_COLUMN, _BOTH_COLUMNS, _WIDEST_CELL, _GAP = 55, 115, 45, 4  # in characters
_SPECIAL = {it: "\\" + it for it in "#$%&_{}"} | {it: "{" + it + "}" for it in "[]*"}
_SPECIAL |= {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "`": r"\`{}"}
_SPECIAL |= {it: f"${it}$" for it in "<>|"} | {"∅": r"$\emptyset$", '"': "''"}
_SPECIAL |= {"±": r"$\pm$", "⊕": r"$\oplus$", "→": r"$\to$", "·": r"$\cdot$", "−": "$-$"}
_SPECIAL |= {"°": r"$^\circ$"}


def _character(char: str) -> str:
    if char in _SPECIAL or char.isascii():
        return _SPECIAL.get(char, char)
    name = unicodedata.name(char, "")
    if "α" <= char <= "ω" and char not in "οςλ":
        return f"$\\{name.split()[-1].lower()}$"
    if char == "λ":
        return r"$\lambda$"
    # Plain pdfLaTeX has little beyond the accents of Western Europe.
    return char if "À" <= char <= "ÿ" and "WITH" in name else f"U+{ord(char):04X}"


def _word(word: str) -> str:
    """A very long one may break after a separator or every so many letters, but not in a number."""
    pieces = [word]
    if len(word) > _LONGEST_NAME:
        pieces = re.findall(r"(?:\d[\d.]*(?:,\d{3}(?![\d.]))*|[^_/,]){1,12}[_/,]?|.", word)
    return r"\allowbreak{}".join("".join(map(_character, it)) for it in pieces)


def escaped(text: str) -> str:
    plain = " ".join(map(_word, printable(text).split()))
    return re.sub("-(?=-)", "-{}", plain)  # or two would make a dash


def _heading(text: str) -> str:
    """With real subscripts, also in a summary's columns of rates and links."""
    text = re.sub(r"^d(?=[12]{2}$)", "δ", re.sub(r"^rate(?=[12]$)", "λ", text))
    found = INDEXED.fullmatch(text)
    return f"{_character(found[1])[:-1]}_{{{found[2]}}}$" if found else escaped(text)


def line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \tabularnewline"


def paragraphs(*shares: float) -> str:
    """Shares of the line, so that they fit whatever the class makes of it."""
    widths = (it / sum(shares) - 0.001 for it in shares)
    return "".join(rf"p{{\dimexpr {it:.3f}\linewidth-2\tabcolsep\relax}}" for it in widths)


def floats(
    kind: str,
    caption: str,
    label: str,
    columns: str,
    headings: Sequence[str],
    rows: Sequence[str],
    gap: int = 2,
) -> Iterator[str]:
    """One float or, for very many rows, several of about equal length."""
    count = math.ceil(len(rows) / _ROWS_A_TABLE)
    for at in range(count):
        yield "\n".join(
            [
                rf"\begin{{{kind}}}[tp]",
                rf"\caption{{{caption}{' (continued)' * bool(at)}.}}",
                rf"\label{{tab:{label}{f'-{at + 1}' * bool(at)}}}",
                rf"\centering\scriptsize\setlength{{\tabcolsep}}{{{gap}pt}}",
                rf"\begin{{tabular}}{{{columns}}}",
                r"\toprule",
                line(headings),
                r"\midrule",
                *rows[at * len(rows) // count : (at + 1) * len(rows) // count],
                r"\bottomrule",
                r"\end{tabular}",
                rf"\end{{{kind}}}",
            ]
        )


def ragged(*cells: str) -> str:
    return line([rf"\raggedright {it}" for it in cells])


def _cell(text: str) -> str:
    """With real minus signs."""
    return escaped(re.sub(r"(?<![\w.])-(?=\d)", "−", text))


def _wrapping(table: Columns, widths: Sequence[int]) -> str:
    """Each column gets its longest word, and then a share of what is left."""
    words = (" ".join(it).split() for it in zip(table.headings, *table.rows, strict=True))
    least = [min(max(map(len, it), default=0), _LONGEST_NAME) + _GAP for it in words]
    more = [max(min(width, _WIDEST_CELL) - it, 0) for width, it in zip(widths, least, strict=True)]
    part = max(_BOTH_COLUMNS - sum(least), 0) / max(sum(more), 1)
    return paragraphs(*(it + part * extra for it, extra in zip(least, more, strict=True)))


def _floats_of(table: Columns, caption: str, label: str) -> Iterator[str]:
    """One column wide if it fits, else both. Beyond that, its cells wrap."""
    widths = [max(map(len, it)) + 2 for it in zip(table.headings, *table.rows, strict=True)]
    left = len(widths) if table.numbers_from is None else table.numbers_from
    columns = "".join("l" if at < left else "r" for at in range(len(widths)))
    rows = [line(list(map(_cell, it))) for it in table.rows]
    if sum(widths) > _BOTH_COLUMNS:
        columns = _wrapping(table, widths)
        rows = [ragged(*map(_cell, it)) for it in table.rows]
    kind = "table" if sum(widths) <= _ONE_COLUMN else "table*"
    return floats(kind, caption, label, columns, list(map(_heading, table.headings)), rows, 4)


def latex(blocks: Iterable[Block], label: str) -> str:
    """A caption has the heading above its table, and the sentences below it.

    Sentences that follow a line of files are about all the tables so far.
    """
    tables: list[tuple[Columns, list[str]]] = []
    comments, heading = [f"% Results, written by ici. {PREAMBLE}"], ""
    about: list[list[str]] = []
    for block in filter(None, blocks):
        if isinstance(block, Heading):
            heading = block.text
        elif isinstance(block, Columns):
            about = [[heading]]
            tables.append((block, about[0]))
        elif not tables or block.startswith("Files: "):
            comments.append("% " + " ".join(printable(block).split()))
            about = [sentences for _, sentences in tables]
        else:
            for sentences in about:
                sentences.append(block)
    if not tables:
        tables.append((Columns([heading], [[comments[-1][2:]]]), [heading]))
    label = "-".join(re.findall("[A-Za-z0-9]+", label))
    found = ["\n".join(comments)]
    for at, (table, sentences) in enumerate(tables, 1):
        caption = ". ".join(_cell(it.removesuffix(".")) for it in sentences)
        found += _floats_of(table, caption, f"{label}:{at}")
    return "\n\n".join(found) + "\n"
