"""`ici watch`: what it tells is what happened, in words and on its page in a real browser."""

import time
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

import ici
from ici.engine.studies.watching.scenes import MOST_LISTED

from reference import audible
from support import ROOT, cli, cli_json, eliminate, traced

# A saved table, whose story no tuning changes.
STORY = (
    ROOT / "tests/saved/release_0_4_0/fourth_two_bit.json",
    "--delta",
    0.4,
    "--slots",
    14,
    "--seed",
    1,
)
TABLES = ("adaptive", "two_bit", "regime_mid", "regime_high_held", "baseline_arq", "baseline_tdma")


def setting(number):
    random = np.random.default_rng([40, number])
    extras = [{}, {"burst": 6}, {"traffic": "onoff:5"}, {"correlation": (0.3, 0.2)}]
    delta = 0.4 if number % 4 else random.choice([0, 0.1, 0.5, 0.8], 4).tolist()
    options = {"delta": delta, "load": 0.97, "slots": 250, "seed": number, **extras[number % 4]}
    return TABLES[number % 6 if number < 12 else 0], options


def bits(*names):
    """The plain bits of an XOR of items."""
    return reduce(set.__xor__, (set(it.split("⊕")) for it in names), set())


@pytest.mark.parametrize("number", range(16))
def test_it_tells_the_run_and_every_decoding_adds_up(number):
    table, options = setting(number)
    scenes, (run, trace) = ici.watch(table, **options).scenes, traced(table, **options)
    assert len(scenes) == len(trace)
    for rx in (0, 1):
        possible, known, lifetimes = eliminate(trace, rx), set(), 0
        born = {name: it.slot for it in scenes for name in it.arrived}
        for scene, line in zip(scenes, trace, strict=True):
            heard = [[tx + 1, bit] for tx in audible(line["sn"], rx) for bit in line["sent"][tx]]
            assert sorted(line["heard"][rx]) == sorted(heard)
            assert bits(*scene.heard[rx]) == {f"{'ab'[tx - 1]}{bit}" for tx, bit in heard}
            told = [it["bit"] for it in scene.decoded[rx]]
            assert told == [f"{'ab'[tx - 1]}{bit}" for tx, bit in line["decoded"][rx]]
            for it in scene.decoded[rx]:
                assert it["slot"] <= scene.slot
                assert it["bit"] not in known
                assert bits(*scenes[it["slot"]].heard[rx], *it["cancelled"]) == {it["bit"]}
                assert {name for name in it["cancelled"] if "⊕" not in name} <= known
                known.add(it["bit"])
                if it["own"]:
                    assert possible[int(it["bit"][1:])] <= scene.slot
                    lifetimes += scene.slot - born[it["bit"]] + 1
        assert sum(it[0] == "ab"[rx] for it in known) == run.decoded[rx]
        assert lifetimes == run.tally.totals.lifetime_sum[rx]
    for kind, counts in (("ready", run.backlog), ("held", run.held)):
        for name, pair in counts.items():
            assert tuple(it[name]["count"] for it in scenes[-1].state[kind]) == pair


def test_a_bit_is_told_as_decoded_in_the_very_slot_that_elimination_finds_it():
    scenes = ici.watch("two_bit", 0.4, slots=300).scenes
    _, trace = traced("two_bit", 0.4, slots=300)
    for rx in (0, 1):
        own = ((it, scene) for scene in scenes for it in scene.decoded[rx] if it["own"])
        assert {int(it["bit"][1:]): scene.slot for it, scene in own} == eliminate(trace, rx)


def test_the_trace_names_each_xor_before_it_is_sent():
    _, trace = traced("regime_mid", slots=500)
    formed = set()
    for line in trace:
        formed |= {(tx, *sorted(left + right)) for tx, left, right in line["combined"]}
        assert all((tx, *it) in formed for tx, it in enumerate(line["sent"], 1) if it[1:])
    assert len(formed) > 30


def test_by_default_it_shows_the_start_of_the_default_run():
    _, trace = traced("regime_mid", slots=400)
    slots = cli_json("watch", "regime_mid")["slots"]
    assert [(it["sn"], it["origin"]) for it in slots] == [
        (it["sn"], it["origin"]) for it in trace[:12]
    ]


def test_the_words():
    told = cli("watch", *STORY).stdout
    assert "tx1 XORs a0 from overheard with a1 from helper, into common." in told
    assert "a0⊕a1 is cut back to a0, which joins overheard" in told
    assert "rx2 then decodes b1 from the signal of slot 2 by cancelling a1." in told
    assert "In 14 slots, rx1 decoded 6 of its 6 bits, and rx2 7 of 8." in told


def test_one_bit_has_only_the_slots_that_mattered():
    followed = cli_json("watch", *STORY, "--bit", "B1")
    assert [it["slot"] for it in followed["slots"]] == [0, 1, 2, 3, 4]
    followed = cli_json("watch", *STORY, "--bit", "a2")
    assert ([it["slot"] for it in followed["slots"]], followed["lifetime"]) == ([3, 4, 5, 6, 7], 5)
    assert [it["slot"] for it in cli_json("watch", *STORY, "--bit", "a3")["slots"]] == [8, 13]
    assert "b7 is not decoded within these 14 slots" in cli("watch", *STORY, "--bit", "b7").stdout
    assert ici.watch("adaptive", bit="a300").lifetime


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--slots", "1e9"), "at most 1,000 slots"),
        (("--rates", "90,90", "--slots", 500), "3,000 bits"),
        (("--bit", "c1"), "a name such as a3"),
        (("--bit", "a99", "--slots", 20), "a99 does not arrive within 20 slots"),
        (("--out", "w.txt"), "must end in .html"),
        (("--out", "mine.html"), "mine.html"),
    ],
)
def test_it_refuses_at_once(arguments, message):
    Path("mine.html").write_text("mine")
    started = time.monotonic()
    result = cli("watch", "adaptive", *arguments)
    assert (result.exit_code, time.monotonic() - started < 10) == (2, True)
    assert message in " ".join(result.output.split())
    assert Path("mine.html").read_text() == "mine"


def test_the_edges():
    assert "Nothing is sent." in cli("watch", "adaptive", "--rates", "0,0").stdout
    dead = ici.watch("regime_high", 1, rates=(3, 0), slots=40).scenes[-1]
    waiting = dead.state["ready"][0]["new"]
    assert waiting["count"] > len(waiting["first"]) == MOST_LISTED
    with pytest.raises(ici.InputError, match="does not take buffer"):
        ici.watch("adaptive", buffer=3)


def test_the_page_in_a_browser(browser):
    assert cli("watch", *STORY, "--out", "w.html").stdout == "Wrote w.html\n"
    browser.set_viewport_size({"width": 390, "height": 800})
    browser.clock.install()
    browser.goto(Path("w.html").resolve().as_uri())
    for key in ("End", "Home", "ArrowLeft", *["ArrowRight"] * 3, "ArrowLeft"):
        browser.keyboard.press(key)
    assert browser.inner_text("#slot") == "Slot 2"
    on = browser.eval_on_selector_all("path.on", "all => all.map(it => it.id)")
    assert sorted(on) == ["s11", "s12", "s22"]
    assert browser.inner_text("#rx2 dd:last-child") == "a1⊕b1"
    assert "helper a1" in " ".join(browser.inner_text("#tx1").split())
    assert "helper/done" in browser.get_attribute(".fired", "title")
    assert browser.inner_text("tr:has(.fired) th") == "new, new"
    assert browser.evaluate("document.documentElement.scrollWidth") <= 390
    browser.keyboard.press("Space")
    browser.clock.run_for(4100)
    assert (browser.inner_text("#slot"), browser.inner_text("#play")) == ("Slot 4", "Pause")
    assert "decodes b1" in browser.inner_text("#told")
    browser.clock.run_for(60_000)
    assert (browser.inner_text("#slot"), browser.inner_text("#play")) == ("Slot 13", "Play")


def test_a_tables_name_stays_text_on_the_page(mine):
    hostile = Path("<img src=x onerror=alert(1)>.csv")
    mine.rename(hostile)
    ici.watch(hostile, policy_file="mine.json", out="w.html")
    page = Path("w.html").read_text(encoding="utf-8")
    assert "<img" not in page
    assert "&lt;img" in page
