"""Cutting XORs back: against the plain model, against elimination, and where users meet it."""

import json
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest
from kernel.test_reference import assert_agrees

import ici
from ici.engine.theory.ceiling import uncut

from support import assert_all_decodable, cli, traced

STRONG_CROSS = (0.5, 0.1, 0.1, 0.5)


def cutting(table):
    policy = ici.load_policy(table)
    return replace(policy, queues=replace(policy.queues, cut_back=True))


@pytest.mark.parametrize("table", ["adaptive", "regime_mid_held"])
@pytest.mark.slow
def test_every_kind_of_cut_and_wait_agrees_with_the_model_and_decodes(table):
    met = Counter()
    for delta, more in ((STRONG_CROSS, {}), (0.6, {"feedback_delay": 3, "max_xor": 3})):
        options = {"load": 1.02, "slots": 4500, "drain": 1500, "max_xor": 2} | more
        result, trace = traced(cutting(table), delta, **options)
        met += assert_agrees(result, trace).events
        assert_all_decodable(result, trace)
        assert max(result.xor_sizes) == options["max_xor"]
    cuts = {f"cut {it}" for it in ("by a move", "from overheard", "from helper", "from pair")}
    assert set(met) - {"jumped a queue"} == cuts | {"waited", "waited in vain"}


@pytest.mark.slow
def test_items_that_still_wait_at_the_end_are_held_and_not_lost():
    result, trace = traced("adaptive", STRONG_CROSS, load=1.1, slots=1500, drain=0, max_xor=2)
    assert assert_agrees(result, trace).waiting
    assert result.lost == (0, 0)


@pytest.mark.parametrize("options", [{}, {"feedback_delay": 9}, {"burst": 20}, {"buffer": 12}])
def test_two_bit_never_xors_more_even_when_overloaded(options):
    result = ici.run("two_bit", 0.5, load=1.1, slots=30_000, **options)
    assert set(result.xor_sizes) == set(result.bits_by_xor_size) == {1, 2}
    assert result.lost == (0, 0)


def test_two_bit_is_adaptive_without_pairs():
    small, large = ici.load_policy("two_bit"), ici.load_policy("adaptive")
    assert (len(small.queues.names), len(small.queues.rows())) == (4, 24)
    assert small.queues.rules == large.queues.rules[:2]
    for key, moves in small.cells.items():
        assert set(moves) == set(large.cells[key]) - {("pair", "pair")}


@pytest.mark.slow
def test_each_bit_counts_once_in_the_largest_xor_that_carried_it():
    result, trace = traced("adaptive", 0.6, load=0.97, slots=6000, drain=2000)
    widest = Counter()
    for tx, bits in (it for slot in trace for it in enumerate(slot["sent"])):
        widest |= Counter({(tx, bit): len(bits) for bit in bits})
    assert max(widest.values()) > 2
    assert result.bits_by_xor_size == Counter(widest.values())


@pytest.mark.slow
@pytest.mark.parametrize("delta", [0.6, STRONG_CROSS])
def test_two_bits_carry_more_than_any_scheduler_could_without_cutting(delta):
    report = ici.bound(delta, "adaptive", max_xor=2)
    assert report.ceiling == ici.bound(delta, "adaptive").ceiling
    whole = ici.bound(delta, uncut(report.policy), max_xor=2)
    assert report.to_dict()["without_cutting"]["ceiling"] == whole.ceiling
    assert whole.without_cutting is None
    assert whole.ceiling["C"] < 0.975
    result = ici.run("adaptive", delta, load=0.985, max_xor=2, slots=10**6, drain=3000)
    assert result.decoded == result.arrived
    assert result.to_dict()["ceiling"] == 1


def test_a_limit_of_one_bit_still_lowers_the_ceiling():
    report = ici.bound(0.4, "adaptive", max_xor=1)
    assert report.ceiling["C"] < 0.95
    assert report.without_cutting is None


def test_real_files_arrive_through_cut_xors():
    for name in "ab":
        Path(name).write_bytes(name.encode() * 3 + bytes(range(256)) * 40)
    result = ici.transfer("a", "b", "out", "adaptive", STRONG_CROSS, packet_size=4, max_xor=2)
    assert [it.read_bytes() for it in result.outputs] == [Path(it).read_bytes() for it in "ab"]


@pytest.mark.slow
def test_the_key_is_read_saved_compared_shown_and_explained():
    ici.load_policy("regime_mid").save("mine.csv")
    file = Path("mine_queues.json")
    file.write_text(json.dumps(json.loads(file.read_text()) | {"cut_back": True}))
    mine = ici.load_policy("mine.csv")
    assert mine.fingerprint != ici.load_policy("regime_mid").fingerprint
    assert ici.load_policy(mine.save("one.json", one_file=True)[0]).fingerprint == mine.fingerprint
    (change,) = ici.diff("regime_mid", mine).to_dict()["settings"]
    assert change == {"what": "cut back", "left": "no", "right": "yes"}
    for table, cuts in (("mine.csv", True), ("regime_mid", False)):
        assert ("Cut back" in cli("show", table).stdout) == cuts
        cli("show", table, "--out", "table.tex")
        assert ("Cut back" in Path("table.tex").read_text()) == cuts
        assert ("is an XOR" in cli("explain", table, "common", "idle", "5").stdout) == cuts
    assert "cuts XORs back" in cli("bound", "--table", "mine.csv", "--max-xor", "2").stdout
