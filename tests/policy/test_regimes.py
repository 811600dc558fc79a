"""Regimes as a set: overlaps, empty ones, and what applies where."""

import os

import pytest

import ici
from ici.engine.policy.checking.witness import witness
from ici.engine.policy.conditions import any_holds
from ici.engine.policy.storage.catalog import listings
from ici.engine.studies.regimes import regime_map

from support import cli, cli_json


@pytest.mark.parametrize(
    ("conditions", "possible"),
    [
        (["d12 > 0.6 and d12 < 0.3"], False),
        (["d11 == d22 and d11 < 0.3", "d22 >= 0.3"], False),
        (["d11 == d12 == d21 == d22 and d11 <= 0.5", "d11 == d22 >= 0.5 and d12 == d21"], True),
        (["d11 < 0.5", "d11 >= 0.5"], False),
        (["0.41234 < d21 < 0.41235 and 0.9 < d11 < d22 < 0.9001"], True),
        (["d11 + d22 == 1 and d12 == 2 * d21", "d11 == d21 and d12 > 0.9"], True),
        (["d11 * d11 == 0.3 and d12 == sqrt(d11)"], True),
        (["d11 == 0.4 and d12 == 0.7", "d12 > 1 / (2 - d11) or d11 > 2"], True),
        (["d11 > 1 or d22 < 0 or d11 != d11 or 1 > 2"], False),
        (["d11 + d12 + d21 + d22 > 3.99"], True),
    ],
)
def test_a_witness_is_found_where_there_is_one(conditions, possible):
    found = witness(*([it] for it in conditions))
    assert (found is not None) == possible
    assert not found or all(any_holds([it], found) for it in conditions)


def test_every_bundled_regime_overlaps_itself():
    for listing in listings(bundled_only=True):
        assert all(witness([it], listing.applies) for it in listing.applies), listing.name


def codes(*targets):
    return [it.code for it in ici.lint(*targets).findings]


def test_an_empty_regime_and_an_example_outside():
    policy = ici.load_policy("regime_low")
    assert codes(policy.edit(applies=["d12 > 0.6 and d12 < 0.3"])) == ["empty-regime"]
    assert codes(policy.edit(example_delta=0.9)) == ["example-outside-regime"]


def test_two_regimes_of_a_folder_overlap_at_a_channel_that_both_claim():
    ici.new("first", "regime_mid")
    ici.load_policy("regime_high").edit(applies=["d11 == d12 == d21 == d22 >= 0.5"]).save("second")
    (finding,) = ici.lint(".").findings
    assert (finding.code, finding.severity, finding.place.line) == (
        "overlapping-regimes",
        "warning",
        4,
    )
    assert finding.cause == "first and second both claim δ = 0.5"


@pytest.mark.slow
def test_a_draft_on_the_search_path_does_not_take_over_in_silence(monkeypatch):
    ici.new("own/draft", "regime_low")
    assert codes("own") == []
    monkeypatch.setenv("ICI_TABLE_PATH", os.pathsep.join(["own", "gone"]))
    notes = cli("run", "--delta", 0.2, "--slots", 10).stderr
    assert "it is also claimed by regime_low" in notes
    assert notes.count("ICI_TABLE_PATH names gone, which is not a folder") == 1
    assert codes("own/draft.csv") == codes("regime_low") == ["overlapping-regimes"]
    found = cli_json("tables", "--delta", 0.3)["tables"]
    assert [(it["name"], it["picked"]) for it in found[:2]] == [
        ("draft", True),
        ("regime_low", False),
    ]
    assert found[1]["ceiling"] == ici.bound(0.3, "regime_low").ceiling
    assert "regime_mid" not in {it["name"] for it in found}


@pytest.mark.slow
def test_the_map_has_regimes_gaps_and_overlaps(monkeypatch):
    ici.load_policy("regime_low").edit(applies=["d11 > 0.9"], example_delta=0.95).save("own/far")
    monkeypatch.setenv("ICI_TABLE_PATH", "own")
    found = regime_map()
    assert [next(iter(found.planes.values()))[at] for at in ((0.3, 0.1), (0.4, 0.7), (1, 1))] == [
        ("regime_strong_cross",),
        (),
        ("far", "regime_high"),
    ]
    labels = {it.get_text() for it in ici.plot(found).legends[0].texts}
    assert {"regime_mid", "no regime", "more than one"} <= labels
    assert cli("tables", "--plot", "map.png").exit_code == 0
