"""Soundness against an independent rank computation, on every possible single cell."""

from collections import Counter
from dataclasses import replace
from itertools import product

import pytest

import ici
from ici.engine.policy.model import Rule
from ici.engine.policy.soundness import judge_move, rule_faults

from reference import LINKS, audible
from support import read_rows, write_rows

# (own receiver, other receiver)
MEANING = {
    "common": ("needs", "needs"),
    "new": ("needs", None),
    "overheard": ("needs", "knows"),
    "helper": ("knows", "needs"),
    "pair": ("needs", "needs"),
    "done": (None, None),
    "idle": (None, None),
}
SINGLE = ["common", "new", "overheard", "helper", "done"]
UNIT = ((1, 0), (0, 1))


def rank(rows):
    if any((a * d - b * c) % 2 for (a, b), (c, d) in product(rows, rows)):
        return 2
    return int(any(map(any, rows)))


def oracle(origins, sn, move):
    """'now', 'held' or 'unsound'."""
    if any(to == "new" != origin for origin, to in zip(origins, move, strict=True)):
        return "unsound"
    held = 0
    for receiver in (0, 1):

        def having(names, relation, receiver=receiver):
            return [UNIT[tx] for tx in (0, 1) if MEANING[names[tx]][tx != receiver] == relation]

        heard = tuple(int(tx in audible(sn, receiver) and origins[tx] != "idle") for tx in (0, 1))
        if "pair" in move and (heard != (1, 1) or not set(origins) <= {"new", "common", "pair"}):
            return "unsound"
        now = [heard, *having(origins, "knows")]
        later = now + having(move, "needs")
        if rank(later + having(origins, "needs") + having(move, "knows")) > rank(later):
            return "unsound"
        held += sum(rank([*now, item]) > rank(now) for item in having(move, "knows"))
    return ("now", "held", "unsound")[held]


def moves_from(origins):
    moves = list(product(*(["idle"] if origin == "idle" else SINGLE for origin in origins)))
    return moves if "idle" in origins else [*moves, ("pair", "pair")]


def test_every_triple_is_judged_as_the_ranks_say():
    queues, counts = ici.load_policy("regime_low").queues, Counter()
    for key in queues.cell_keys:
        for move in moves_from(key.origins):
            verdict = judge_move(queues, key, move)
            ours = "unsound" if not verdict.sound else "held" if verdict.held else "now"
            assert ours == oracle(key.origins, key.sn, move), (key, move)
            counts[ours] += 1
    assert counts == {"now": 2752, "held": 412, "unsound": 8036}


@pytest.mark.parametrize("index", range(26))
def test_lint_flags_exactly_the_unsound_cells_of_a_file(mine, index):
    """Grid number k has the k-th possible move in every cell, so together they hold them all."""
    header, *rows = read_rows(mine)
    unsound = set()
    for line, row in enumerate(rows, 2):
        moves = moves_from(row[:2])
        move = moves[index % len(moves)]
        row[2:] = ["/".join(move)] * 16
        unsound |= {(line, sn + 2) for sn in LINKS if oracle(row[:2], sn, move) == "unsound"}
    write_rows(mine, [header, *rows])
    findings = [it for it in ici.lint(mine).findings if it.code == "undecodable-cell"]
    assert {(it.place.line, it.place.column) for it in findings} == unsound


@pytest.mark.parametrize(
    ("takes", "into", "sound"),
    [
        ((("overheard", "helper"), ()), "common", True),
        ((("pair", "overheard"), ("pair", "overheard")), "common", True),
        ((("pair", "helper"), ("pair", "helper")), "common", True),
        ((("pair", "overheard"), ("pair", "helper")), "common", False),
        ((("pair", "helper"), ("pair", "overheard")), "common", False),
        (((), ("overheard", "helper")), "overheard", False),
        ((("new", "helper"), ()), "common", False),
        ((("common", "overheard"), ()), "common", False),
    ],
)
def test_combining_rules_are_judged_as_the_decoders_find(takes, into, sound):
    policy, rule = ici.load_policy("regime_low"), Rule(takes, into)
    assert (not list(rule_faults(policy.queues, rule))) == sound
    only_this = replace(policy, queues=replace(policy.queues, rules=(rule,)))
    result = ici.run(only_this, lint=False, slots=20_000)
    assert sum(result.tally.encoder_xors) > 0
    assert (result.lost == (0, 0)) == sound
