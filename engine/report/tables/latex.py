"""A policy as booktabs tables in the paper's notation, sized for a two-column article."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ...channel.situations import SITUATIONS
from ...files.text import printable
from ...policy.model import Cell, CellKey, Choice, QueueSet, Rule
from ...studies.view import TableView
from .symbols import CUT_BACK, Symbol, letters_of, symbol_of

LATEX_MARKER = "% Written by ici show."
_ROWS_A_TABLE, _CHOICES_A_ROW = 48, 4
_SPECIAL = {it: "\\" + it for it in "#$%&_{}"} | {it: "{" + it + "}" for it in "[]*"}
_SPECIAL |= {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "-": "{-}", "`": r"\`{}"}
_SPECIAL |= {it: f"${it}$" for it in "<>|"} | {"∅": r"$\emptyset$", '"': "''"}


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


def _text(text: str) -> str:
    """Long words may break anywhere, since a cell is narrow."""
    words = printable(text).split()
    return " ".join(
        (r"\allowbreak{}" if len(it) > 12 else "").join(map(_character, it)) for it in words
    )


def _symbol(queues: QueueSet, name: str, tx: int) -> str:
    if not isinstance(found := symbol_of(queues, name, tx), Symbol):
        return _text(found)
    return f"${found.base}_{{{found.below}}}^{{{found.above}}}$".replace("∅", r"\emptyset ")


def _pair(queues: QueueSet, names: Sequence[str]) -> str:
    return ", ".join(_symbol(queues, name, tx) for tx, name in enumerate(names))


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \tabularnewline"


def _paragraphs(*shares: float) -> str:
    """Shares of the line, so that they fit whatever the class makes of it."""
    widths = (it / sum(shares) - 0.001 for it in shares)
    return "".join(rf"p{{\dimexpr {it:.3f}\linewidth-2\tabcolsep\relax}}" for it in widths)


def _tables(
    kind: str, caption: str, label: str, columns: str, headings: Sequence[str], rows: Sequence[str]
) -> Iterator[str]:
    """One float or, for very many rows, several of about equal length."""
    count = math.ceil(len(rows) / _ROWS_A_TABLE)
    for at in range(count):
        yield "\n".join(
            [
                rf"\begin{{{kind}}}[tp]",
                rf"\caption{{{caption}{' (continued)' * bool(at)}.}}",
                rf"\label{{tab:{label}{f'-{at + 1}' * bool(at)}}}",
                r"\centering\scriptsize\setlength{\tabcolsep}{2pt}\renewcommand{\arraystretch}{1.1}",
                rf"\begin{{tabular}}{{{columns}}}",
                r"\toprule",
                _line(headings),
                r"\midrule",
                *rows[at * len(rows) // count : (at + 1) * len(rows) // count],
                r"\bottomrule",
                r"\end{tabular}",
                rf"\end{{{kind}}}",
            ]
        )


class _Shorthand:
    """A letter for each queue, and a number for each cell that offers several moves."""

    def __init__(self, queues: QueueSet) -> None:
        self.letters = {name: _text(it) for name, it in letters_of(queues).items()}
        self.choices: dict[Choice, str] = {}

    def moves(self, choice: Choice) -> str:
        return " or ".join("/".join(self.letters[it] for it in move) for move in choice)

    def cell(self, cell: Cell | None) -> str:
        if cell is None or isinstance(cell, str):
            return _text(cell or "?")
        if cell[1:]:
            return self.choices.setdefault(cell, f"$M_{{{len(self.choices) + 1}}}$")
        return self.moves(cell)


def latex_view(view: TableView) -> str:
    """One row of the grid is written out in symbols. All rows fit a page only in letters."""
    policy, queues = view.policy, view.policy.queues
    name = _text(policy.name) + (f" at $P[t]={view.corner}$" if view.corner else "")
    narrowing = (*(() if view.rows[1:] else view.rows[0]), view.corner or "")
    label = "-".join(re.findall("[A-Za-z0-9]+", " ".join((policy.name, *narrowing)))) or "policy"
    short = _Shorthand(queues)
    if view.rows[1:]:
        rows = [
            _line(
                [",".join(short.letters[it] for it in row)]
                + [short.cell(view.cell(CellKey(*row, sn))) for sn in SITUATIONS]
            )
            for row in view.rows
        ]
        caption = f"Destinations under {name}, by origins and SN, for Tx$_1$/Tx$_2$"
        caption += rf"; see Table~\ref{{tab:{label}-rules}}"
        headings = ["Origins", *map(str, SITUATIONS)]
        grid = _tables("table*", caption, label, _paragraphs(1.3, *[1] * 16), headings, rows)
    else:
        caption = f"Destinations under {name} for the origins {_pair(queues, view.rows[0])}"
        rows = [_ragged(str(it.sn), _in_symbols(queues, view.cell(it))) for it in view.keys]
        grid = _tables("table", caption, label, _paragraphs(1, 6), ["SN", "Destinations"], rows)
    rest = _tables(
        "table*",
        f"Queues, choices and rules of {name}",
        f"{label}-rules",
        _paragraphs(1, 7),
        ["", "Meaning"],
        [_ragged(*it) for it in _notes(view, short)],
    )
    preamble = rf"{LATEX_MARKER} It needs \usepackage{{booktabs}}."
    return "\n\n".join([preamble, *grid, *rest]) + "\n"


def _ragged(*cells: str) -> str:
    return _line([rf"\raggedright {it}" for it in cells])


def _in_symbols(queues: QueueSet, cell: Cell | None) -> str:
    if cell is None or isinstance(cell, str):
        return _text(cell or "?")
    return " or ".join(_pair(queues, move) for move in cell)


def _notes(view: TableView, short: _Shorthand) -> Iterator[tuple[str, str]]:
    policy, queues = view.policy, view.policy.queues
    meanings = (
        f"{letter}: {_text(name)}" + f" ({_pair(queues, (name, name))})" * (name in queues.notation)
        for name, letter in short.letters.items()
    )
    yield "Queues", "; ".join(meanings)
    alike = defaultdict(list)
    for case, moves in view.cases.items():
        by_corner = (f"at $P[t]={at}$: {short.moves(it)}" for at, it in moves.items())
        alike["; ".join(by_corner)].append(_text(case))
    yield from ((", ".join(cases), text) for text, cases in alike.items())
    choices = [f"{mark}: {short.moves(it)}" for it, mark in short.choices.items()]
    for at in range(0, len(choices), _CHOICES_A_ROW):
        yield "The lightest of" * (not at), "; ".join(choices[at : at + _CHOICES_A_ROW])
    for tx, order in enumerate(policy.priority):
        yield f"Priority, Tx$_{tx + 1}$", ", ".join(_symbol(queues, it, tx) for it in order)
    for at, rule in enumerate(queues.rules, 1):
        yield (
            f"Rule {at}",
            " with ".join(_rule_side(queues, rule, tx) for tx in (0, 1) if rule.takes[tx]),
        )
    yield from [("Cut back", CUT_BACK)] * queues.cut_back


def _rule_side(queues: QueueSet, rule: Rule, tx: int) -> str:
    operands = r" $\oplus$ ".join(_symbol(queues, name, tx) for name in rule.takes[tx])
    return rf"{operands} $\to$ {_symbol(queues, rule.into, tx)}"
