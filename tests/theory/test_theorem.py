"""The finite steps of docs/background/capacity.md, in whole numbers.

Each check yields its counterexamples. They use the loaded table and the lines that `bound` solves.
"""

from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import permutations, product

import pytest

import ici
from ici.engine.channel.situations import SITUATIONS
from ici.engine.policy.model import CellKey
from ici.engine.theory.capacity import _lines

from support import eliminate

BOTH_WAYS = list(product((0, 1), repeat=2))
FREE = (0, 0, 0)
PRICES_OF_LINES = [(1, 1, 0), (1, 0, 0), (1, 1, 1), (1, 0, 1)]
STAND_INS = ("common", "pair", "overheard", "helper", "idle")


@pytest.fixture
def adaptive():
    return ici.load_policy("adaptive")


@cache
def gains(sn, x, y):
    """ℓ, by user and line: the lines of a channel that is always in this SN."""
    certain = [(1, tuple(int(it == sn) for it in SITUATIONS))]
    found = [
        [most - factors.get(3, 0) * x - factors.get(4, 0) * y for factors, most in lines]
        for lines in (_lines(certain, 0), _lines(certain, 1))
    ]
    assert all(it.is_integer() for lines in found for it in lines)
    return [list(map(int, lines)) for lines in found]


@cache
def normal_prices(*users):
    """By lane, from each user's (n, w, h): its new and overheard, and the other's helper."""
    prices = {(0, "pair"): sum(min(w, h) for _, w, h in users)}
    for tx, (n, w, _) in enumerate(users):
        h = users[1 - tx][2]
        prices |= {(tx, "new"): n, (tx, "overheard"): w, (tx, "helper"): h, (tx, "common"): w + h}
    return prices


def total(prices, lanes):
    return sum(map(prices.get, lanes))


def moves_of(policy, row, sn):
    """The lanes that each move fills. An unused slot fills none."""
    offered = policy.offered(CellKey(*row, sn)) if row in policy.queues.rows() else [row]
    return list(map(policy.queues.lanes_entered, offered))


def ways_past_the_bound(policy, gains=gains):
    queues = policy.queues
    for user, (line, own) in product((0, 1), enumerate(PRICES_OF_LINES)):
        prices = normal_prices(*((FREE, own) if user else (own, FREE)))
        for rule in queues.rules:
            taken, made = queues.rule_lanes(rule)
            if total(prices, taken) > total(prices, made):
                yield rule
        for row, sn in product([*queues.rows(), ("idle", "idle")], SITUATIONS):
            after = min(total(prices, it) for it in moves_of(policy, row, sn))
            most = gains(sn, *(int(it == "new") for it in row))[user][line]
            if total(prices, queues.lanes_left(row)) - after > most:
                yield row, sn


def missing_rules(policy):
    """Step 1 rests on these inequalities between prices."""
    commons = {(0, "common"), (1, "common")}
    needed = [({(tx, "overheard"), (tx, "helper")}, {(tx, "common")}) for tx in (0, 1)]
    needed += [({(0, "pair"), (0, it), (1, it)}, commons) for it in ("overheard", "helper")]
    given = [tuple(map(set, policy.queues.rule_lanes(it))) for it in policy.queues.rules]
    return [it for it in needed if it not in given]


def weights(n, w, h):
    w, h = min(w, n), min(h, n)
    return max(w - h, 0), n - max(w, h), min(w, h), max(h - w, 0)


def cones():
    """For each pair of orders of (n, w, h): whether each n exceeds its w, and the cone's edges."""
    for ranks in product(permutations(range(3)), repeat=2):
        first, second = ([tuple(int(it >= cut) for it in own) for cut in range(3)] for own in ranks)
        edges = [*product(first, [FREE]), *product([FREE], second)]
        yield [n > w for n, w, _ in ranks], edges


def shortfalls(policy, gains=gains):
    """Step 3. One move must do on all edges of a face, so that it does on the whole face."""

    @cache
    def owed(edge, sn, x, y):
        terms = zip(edge, gains(sn, x, y), strict=True)
        return sum(a * b for own, lines in terms for a, b in zip(weights(*own), lines, strict=True))

    @cache
    def drops(edge, row, sn):
        prices = normal_prices(*edge)  # as a stand-in, pair costs what common does
        before = total(
            prices, policy.queues.lanes_left([it.replace("pair", "common") for it in row])
        )
        return [before - total(prices, it) for it in moves_of(policy, row, sn)]

    def is_dearest(edge, tx, name):
        prices = normal_prices(*edge)
        return name in ("common", "pair") or prices.get((tx, name), 0) == prices[tx, "common"]

    for (dear, edges), stand_ins in product(cones(), product(STAND_INS, repeat=2)):
        face = [it for it in edges if all(is_dearest(it, *own) for own in enumerate(stand_ins))]
        for fresh, sn in product(BOTH_WAYS, SITUATIONS):
            row = tuple("new" if fresh[tx] and dear[tx] else stand_ins[tx] for tx in (0, 1))
            enough = [
                [it >= owed(edge, sn, *fresh) for it in drops(edge, row, sn)] for edge in face
            ]
            if face and not any(map(all, zip(*enough, strict=True))):
                yield row, sn


def wrong_survival(gains=gains):
    """The random code: a wrong message's chance to survive a slot and raise no flag."""
    line_of = {(1, 0): 0, (0, 0): 1, (1, 1): 2, (0, 1): 3}
    for user, sn, fresh, flags in product((0, 1), SITUATIONS, BOTH_WAYS, BOTH_WAYS):
        other, reaches = 1 - user, SITUATIONS[sn].reaches
        mine = (0, 1) if fresh[user] or flags[0] else (0,)
        theirs = (0, 1) if flags[1] else (0,)
        survivals = []
        for signal, repeated in product(mine, theirs):
            heard = signal * reaches(user, user)
            if reaches(other, user):
                hidden = (fresh[other] or repeated == heard) and heard <= flags[1]
            else:
                hidden = not heard
            survivals.append(hidden and signal * reaches(user, other) <= flags[0])
        expected = Fraction(1, 2) ** gains(sn, *fresh)[user][line_of[flags]]
        if Fraction(sum(survivals), len(survivals)) != expected:
            yield user, sn, fresh, flags


def test_the_ceiling_of_adaptive_is_the_tight_bound(adaptive):
    assert list(ways_past_the_bound(adaptive)) == []
    assert missing_rules(adaptive) == []
    assert list(shortfalls(adaptive)) == []


def test_a_random_code_reaches_the_tight_bound():
    assert list(wrong_survival()) == []


def test_the_weights_add_up_to_the_price_of_a_new_bit():
    for own in product(range(4), repeat=3):
        assert min(weights(*own)) >= 0
        assert sum(weights(*own)) == own[0]


def test_any_small_prices_that_no_rule_lowers_can_be_made_normal(adaptive):
    lanes = [it for it in adaptive.queues.lanes() if it[1] != "new"]
    rules = list(map(adaptive.queues.rule_lanes, adaptive.queues.rules))
    tried = 0
    for values in product(range(-1, 3), repeat=len(lanes)):
        old = dict(zip(lanes, values, strict=True))
        if all(total(old, taken) <= total(old, made) for taken, made in rules):
            k1, k2 = (
                max(old.get(adaptive.queues.lane(tx, it), 0) for it in STAND_INS) for tx in (0, 1)
            )
            splits = product(range(k1 + 1), range(k2 + 1))
            options = (normal_prices((0, w1, k2 - w2), (0, w2, k1 - w1)) for w1, w2 in splits)
            assert any(all(new[it] >= old[it] for it in lanes) for new in options)
            tried += 1
    assert tried > 1000


def test_a_worse_or_an_unsound_table_fails_the_checks(adaptive):
    cell = ("new", "new", 7)
    assert (cell[:2], 7) in shortfalls(adaptive.edit({cell: "done/common"}))
    assert (cell[:2], 7) in ways_past_the_bound(adaptive.edit({cell: "done/done"}))
    assert any(shortfalls(ici.load_policy("regime_mid")))
    fewer = replace(adaptive.queues, rules=adaptive.queues.rules[:-1])
    assert missing_rules(replace(adaptive, queues=fewer))


@pytest.mark.parametrize("line", range(4))
def test_a_changed_line_fails_the_checks(adaptive, line):
    def changed(by):
        def lines(sn, x, y):
            first, second = gains(sn, x, y)
            return [it + by * (at == line and sn == 1) for at, it in enumerate(first)], second

        return lines

    assert any(shortfalls(adaptive, changed(1)))
    assert any(ways_past_the_bound(adaptive, changed(-1)))
    assert any(wrong_survival(changed(1)))


def test_a_held_item_that_did_not_wait_would_lose_a_bit(adaptive):
    origins, trace = ("new", "new"), []
    moves = [(7, ("new", "overheard")), (7, ("done", "overheard")), (9, ("idle", "done"))]
    for slot, (sn, move) in enumerate(moves):
        assert move in adaptive.offered(CellKey(*origins, sn))
        trace.append({"slot": slot, "sn": sn, "sent": [[0] * (it != "idle") for it in origins]})
        origins = tuple(it.replace("done", "idle") for it in move)
    assert origins == ("idle", "idle")
    assert (eliminate(trace, 0), eliminate(trace, 1)) == ({}, {0: 2})
