"""A policy as booktabs tables in the paper's notation, sized for a two-column article."""

import unicodedata
from collections.abc import Iterator, Sequence

from ...files.text import printable
from ...policy.model import CORNERS, CellKey, Choice, QueueSet, Rule
from ...studies.view import TableView
from .symbols import Symbol, symbol_of

LATEX_MARKER = "% Written by ici show."
_SN_GROUPS = (range(1, 7), range(7, 12), range(12, 17))
_ROWS_A_PAGE = 35
_WRAPPED_ROWS_A_PAGE = 18  # names in place of symbols can take three lines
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


def _choice(queues: QueueSet, choice: Choice) -> str:
    return " or ".join(_pair(queues, move) for move in choice)


def _tables(
    caption: str,
    shares: Sequence[float],
    headings: Sequence[str],
    rows: Sequence[Sequence[str]],
    page: int,
    *,
    wide: bool = False,
) -> Iterator[str]:
    """Columns are shares of the line, so that they fit whatever the class makes of it."""
    kind = "table*" if wide else "table"
    columns = "".join(
        rf"p{{\dimexpr {it / sum(shares) - 0.001:.3f}\linewidth-2\tabcolsep\relax}}"
        for it in shares
    )

    def line(cells: Sequence[str]) -> str:
        return " & ".join(rf"\raggedright {it}" for it in cells) + r" \tabularnewline"

    for start in range(0, len(rows), page):
        yield "\n".join(
            [
                rf"\begin{{{kind}}}[tp]",
                rf"\caption{{{caption}{' (continued)' * bool(start)}.}}",
                r"\centering\scriptsize\setlength{\tabcolsep}{2pt}\renewcommand{\arraystretch}{1.4}",
                rf"\begin{{tabular}}{{{columns}}}",
                r"\toprule",
                line(headings),
                r"\midrule",
                *map(line, rows[start : start + page]),
                r"\bottomrule",
                r"\end{tabular}",
                rf"\end{{{kind}}}",
            ]
        )


def latex_view(view: TableView) -> str:
    policy, queues = view.policy, view.policy.queues
    name = _text(policy.name) + (f" at $P[t]={view.corner}$" if view.corner else "")
    every = (*queues.names, queues.finished, queues.silent)
    symbolic = all(isinstance(symbol_of(queues, it, tx), Symbol) for it in every for tx in (0, 1))
    page = _ROWS_A_PAGE if symbolic else _WRAPPED_ROWS_A_PAGE
    choices: dict[Choice, str] = {}

    def cell(key: CellKey) -> str:
        found = view.cell(key) or "?"
        if isinstance(found, str):
            return _text(found)
        return (
            choices.setdefault(found, f"$M_{{{len(choices) + 1}}}$")
            if found[1:]
            else _pair(queues, found[0])
        )

    tables: list[str] = []
    if view.rows[1:]:
        for group in _SN_GROUPS:
            rows = [
                [_pair(queues, row), *(cell(CellKey(*row, sn)) for sn in group)]
                for row in view.rows
            ]
            caption = f"Destination queues of {name}, SN-{group[0]} to SN-{group[-1]}"
            headings = ["Origins", *(f"SN-{sn}" for sn in group)]
            tables += _tables(caption, [1] * len(headings), headings, rows, page, wide=True)
    else:
        caption = f"Destination queues of {name} for the origins {_pair(queues, view.rows[0])}"
        rows = [[str(key.sn), cell(key)] for key in view.keys]
        tables += _tables(caption, (1, 4), ["SN", "Destinations"], rows, page)
    rows = [[mark, _choice(queues, it)] for it, mark in choices.items()]
    tables += _tables(
        f"Choices of {name}; the lightest is taken",
        (1, 6),
        ["Choice", "Destinations"],
        rows,
        page // 3,
    )
    rows = [
        [_text(case), *(_choice(queues, it) for it in moves.values())]
        for case, moves in view.cases.items()
    ]
    tables += _tables(
        f"Flexible cases of {name}",
        (1, 3, 3, 3),
        ["Case", *(f"$P[t]={at}$" for at in CORNERS)],
        rows,
        page // 3,
    )
    rows = [
        [str(at), *(_symbol(queues, it, tx) for tx, it in enumerate(pair))]
        for at, pair in enumerate(zip(*policy.priority, strict=False), 1)
    ]
    tables += _tables(
        f"Priorities of {name}", (1, 2, 2), ["Priority", "Tx$_1$", "Tx$_2$"], rows, page
    )
    rows = [
        [str(at), *(_rule_side(queues, rule, tx) for tx in (0, 1))]
        for at, rule in enumerate(queues.rules, 1)
    ]
    tables += _tables(
        f"Combining rules of {name}", (1, 4, 4), ["Order", "Tx$_1$", "Tx$_2$"], rows, page // 2
    )
    return "\n\n".join([rf"{LATEX_MARKER} It needs \usepackage{{booktabs}}.", *tables]) + "\n"


def _rule_side(queues: QueueSet, rule: Rule, tx: int) -> str:
    operands = r" $\oplus$ ".join(_symbol(queues, name, tx) for name in rule.takes[tx])
    return rf"{operands} $\to$ {_symbol(queues, rule.into, tx)}" if operands else "--"
