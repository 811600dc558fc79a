"""Figures and notebooks, as they meet the caller's own settings."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import ici

from support import cli


def test_a_figure_keeps_its_fonts_when_the_caller_saves_it():
    ici.plot(ici.bound(0.4), style="ieee").savefig("x.pdf")
    content = Path("x.pdf").read_bytes()
    assert (b"/Type3" in content, b"STIX" in content) == (False, True)


@pytest.mark.slow
def test_threads_keep_their_styles_and_the_callers():
    bound, before, styles = (
        ici.bound(0.4),
        dict(matplotlib.rcParams),
        ["screen", "ieee", "ieee-wide"],
    )

    def drawn(style):
        return ici.plot(bound, style=style).to_bytes("svg")

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(drawn, styles * 2)) == list(map(drawn, styles)) * 2
    assert dict(matplotlib.rcParams) == before


def test_a_librarys_deprecations_are_not_for_the_user(monkeypatch, recwarn):
    def noisy(*arguments, **options):
        warnings.warn("this will change", FutureWarning, stacklevel=1)
        save(*arguments, **options)

    save = Figure.savefig
    monkeypatch.setattr(Figure, "savefig", noisy)
    assert cli("bound", "--delta", 0.4, "--plot", "x.svg").stderr == ""
    assert not [it for it in recwarn if it.category is FutureWarning]


def test_an_unsound_edit_says_so_in_a_notebook():
    sound = ici.load_policy("regime_mid")
    unsound = sound.edit({("new", "new", 16): "done/done"})
    for shown in (repr, ici.Policy._repr_html_):
        assert ["unsound" in shown(it).lower() for it in (sound, unsound)] == [False, True]


def test_a_diffs_page_has_shares_only_toward_what_was_run():
    ici.diff("regime_low", "regime_mid", 0.4, slots=500, out="d.html")
    page = Path("d.html").read_text(encoding="utf-8")
    page = page.partition('id="data"')[2].replace("\\u003c", "<")
    assert [f"<tr><td>{it}</td><td>0." in page for it in "ABC"] == [False, False, True]


def test_a_users_own_solver_may_have_any_number_of_threads():
    import highspy

    def solves():
        solver = highspy.Highs()
        solver.silent()
        solver.setOptionValue("threads", 4)
        solver.addVariable(0, 1, obj=1)
        return solver.run() == highspy.HighsStatus.kOk

    for delta in (0.31415, 0.27182):
        assert ici.bound(delta, "two_bit").ceiling["C"] > 0.9
        assert solves()


@pytest.mark.parametrize("name", ["NA", "None", "nan"])
def test_pandas_keeps_a_table_whose_name_looks_like_a_gap(name):
    table = ici.load_policy("baseline_arq").edit(name=name)
    result = ici.sweep({"tables": table, "options": {"slots": 50}}, "out")
    assert result.to_frame()["table"].tolist() == result.summary.frame["table"].tolist() == [name]
    assert result.to_frame()["buffer"].isna().all()


def test_the_last_observation_is_that_after_the_last_slot():
    environment = ici.environment("adaptive", slots=50, drain=0, load=2, seed=1)
    before, _ = environment.reset()
    while not (step := environment.step(int(np.argmax(environment.action_masks()))))[3]:
        before = step[0]
    left = environment.result.backlog
    assert step[0][: len(environment.lanes)].tolist() == [
        left[it][tx] for tx, it in environment.lanes
    ]
    assert environment.view.slot == 50
    assert step[0].tolist() != before.tolist()
