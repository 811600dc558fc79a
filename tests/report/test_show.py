"""A table in the terminal, in Markdown, in LaTeX, and on its page in a real browser."""

import json
import re
import shlex
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

import ici
from ici.engine.channel.delta import Delta
from ici.engine.policy.model import CellKey
from ici.engine.studies.advice import replacing
from ici.engine.theory.ceiling import corner_ceilings

from support import REFUTED, cli, cli_json, edit_json, set_cell

HOSTILE = "h<img src=x onerror=alert(1)>$_%&\\#κ"


def hostile_policy():
    grid, *others = ici.new("a<b>&$_{", "regime_low")
    for path in (grid, *others):
        name = json.dumps(HOSTILE)[1:-1] if path.suffix == ".json" else HOSTILE
        path.write_text(path.read_text("utf-8").replace("helper", name), "utf-8")
    edit_json(others[0], lambda it: it.update(description="</script><script>alert(2)</script>"))
    edit_json(others[2], lambda it: it["notation"].update(pair=["\\input{x}", "<u>p"]))
    return grid


@pytest.mark.parametrize("table", ["regime_mid", "adaptive", REFUTED, hostile_policy])
@pytest.mark.parametrize("narrowing", [(), ("--row", "new,new"), ("--corner", "a")])
def test_the_terminal_view_fits_80_columns(table, narrowing):
    result = cli("show", table() if callable(table) else table, *narrowing)
    assert result.exit_code == 0
    assert max(map(len, result.stdout.splitlines())) <= 80
    assert "Rule 4" in result.stdout


def test_the_terminal_view_has_the_grid_and_can_be_narrowed():
    printed = "c,n F3 h/d c/d h/d h/n d/n c/n d/c c/d c/d c/d c/d c/o o/n o/o c/n"
    assert printed in " ".join(cli("show", "regime_low").stdout.split())
    narrow = cli("show", "regime_low", "--row", "New, new", "--corner", "A").stdout
    assert re.search(r"^1 +1 +1 +1 +1 +done/common$", narrow, re.M)
    assert "F1" not in narrow
    assert cli("show", "regime_low", "--row", "new").exit_code == 2


def test_an_incomplete_table_is_shown_with_its_findings(mine):
    set_cell(mine, "new", "new", 7, "dne/done")
    view = cli_json("show", mine, "--row", "new,new")
    assert (view["cells"][6]["cell"], view["findings"][0]["code"]) == ("?", "unknown-name")
    assert cli("show", mine, "--out", "it.html").exit_code == 0


def test_markdown_keeps_text_and_replaces_only_its_own():
    ici.show(hostile_policy(), "it.md")
    page = MarkdownIt("commonmark").enable("table").render(Path("it.md").read_text("utf-8"))
    assert page.count("<tr>") == 36 + 9
    assert not {"img", "script", "b"} & set(re.findall(r"<(\w+)", page))
    ici.show("adaptive", "it.md")
    Path("it.md").write_text("my notes")
    assert cli("show", "adaptive", "--out", "it.md").exit_code == 2
    assert cli("show", "adaptive", "--out", "it.docx").exit_code == 2


def test_latex_is_in_the_papers_notation_and_keeps_text():
    source = ici.show("regime_low", "it.tex", row=("common", "new")).file.read_text("utf-8")
    assert r"2 & \raggedright $Q_{1}^{2|1}$, $Q_{2}^{F}$" in source
    whole = ici.show("adaptive", "all.tex").file.read_text("utf-8")
    assert re.findall(r"\\label\{(.*)\}", whole) == ["tab:adaptive", "tab:adaptive-rules"]
    hostile = ici.show(hostile_policy(), "odd.tex").file.read_text("utf-8")
    assert "\\input" not in hostile
    assert not re.search(r"(?<!\\)[#%]", hostile.partition("\n")[2])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_fits_a_two_column_article():
    names = []
    for at, table in enumerate(["regime_mid_held", hostile_policy()]):
        names.append(rf"\input{{{ici.show(table, f't{at}.tex').file}}}\clearpage")
    start = r"\documentclass[twocolumn]{article}\usepackage{booktabs}\begin{document}"
    Path("paper.tex").write_text(start + "".join(names) + r"\end{document}")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper"], capture_output=True)
    assert done.returncode == 0
    assert not re.search(rb"Overfull|too large", done.stdout)
    assert b"(2 pages" in done.stdout


def opened(page, file):
    page.goto(Path(file).resolve().as_uri())
    return page.locator("#grid td"), page.locator("#account")


@pytest.fixture(scope="module")
def mid_page(tmp_path_factory):
    return ici.show("regime_mid", tmp_path_factory.mktemp("page") / "mid.html", delta=0.4).file


def test_the_page_in_a_browser(browser, mid_page, mine):
    new_new = 7 * 16
    cells, account = opened(browser, mid_page)
    assert (cells.count(), cells.nth(new_new).inner_text()) == (35 * 16, "F1")
    browser.check("[value=A]")
    assert cells.nth(new_new).inner_text() == "done/common"
    costliest = ici.bound(0.4, "regime_mid").details["A"].costly_cells[0]
    browser.locator("td.costly").first.wait_for()
    keys = ici.load_policy("regime_mid").queues.cell_keys
    assert "costly" in cells.nth(
        keys.index((costliest.tx1, costliest.tx2, costliest.sn))
    ).get_attribute("class")
    shades = cells.evaluate_all("cells => cells.map(it => getComputedStyle(it).backgroundColor)")
    assert shades[new_new] != shades[2 * 16 + 15] != shades[new_new + 1]
    browser.check("#notation")
    assert re.sub(r"\s", "", cells.nth(new_new).inner_text()) == "QF1,Q1,2|∅2"
    cells.nth(16).click()
    for key in ["ArrowRight"] * 7 + ["ArrowUp", "ArrowUp", "ArrowDown", "ArrowLeft"]:
        browser.keyboard.press(key)
    for line in cli("explain", "regime_mid", "common", "new", 7).stdout.splitlines()[:3:2]:
        assert line in account.inner_text()

    ici.show(REFUTED, "unsound.html")
    cells, account = opened(browser, "unsound.html")
    assert browser.locator("td.error").count() == 2
    browser.locator("td.error").first.click()
    assert "undecodable-cell" in account.inner_text()

    set_cell(mine, "new", "new", 7, "new/new")
    assert cli("diff", "regime_low", mine, "--out", "diff.html").exit_code == 1
    cells, account = opened(browser, "diff.html")
    browser.locator("td.changed").click()
    assert "Changed: done/common → new/new" in account.inner_text()

    ici.show(hostile_policy(), "odd.html")
    cells, account = opened(browser, "odd.html")
    cells.nth(17).click()
    assert cells.nth(17).inner_text() == f"{HOSTILE}/done"
    assert HOSTILE in account.inner_text()
    assert "</script><script>alert(2)</script>" in browser.inner_text("header")
    assert browser.locator("img, u, h1 b").count() == 0


def saved_from(page):
    """As a browser does, it gives a download another name if its own is taken."""
    with page.expect_download() as download:
        page.click("#save")
    file = Path(download.value.suggested_filename)
    file = file.with_stem(f"{file.stem} (1)") if file.exists() else file
    download.value.save_as(file)
    return file


def assert_written_like(policy, file):
    assert file.read_bytes() == policy.save(Path("expected", file), one_file=True)[0].read_bytes()


def shown_diff(page):
    lint, diff = (shlex.split(it)[1:] for it in page.inner_text("#saved pre").splitlines())
    assert cli(*lint).exit_code == 0
    return cli_json(*diff, "--slots", 100)


def leaving_is_questioned(page):
    return not page.evaluate("dispatchEvent(new Event('beforeunload', {cancelable: true}))")


def test_editing_on_the_page(browser, mid_page):
    new_new, original = 7 * 16, ici.load_policy("regime_mid")
    cells, _ = opened(browser, mid_page)
    assert not leaving_is_questioned(browser)
    cells.nth(new_new + 6).click()
    offered = browser.locator("#editor input").evaluate_all("all => all.map(it => it.value)")
    account = ici.explain(original, "new", "new", 7)
    assert set(offered) == {it.move for it in account.moves + account.alternatives}
    browser.locator("#editor [value='new/new']").evaluate("it => it.click()")
    cells.nth(16 + 6).click()
    for ending, changed in (("Escape", 1), ("Enter", 2)):
        for key in ("Enter", "ArrowDown", "ArrowDown", ending):
            browser.keyboard.press(key)
        assert browser.locator("td.changed").count() == changed
        assert browser.locator("td:focus").count() == 1
    for key, changed in (("Control+z", 1), ("Control+y", 2), ("Control+z", 1)):
        browser.keyboard.press(key)
        assert browser.locator("td.changed").count() == changed
    assert browser.locator("td.changed").all_inner_texts() == ["new/new"]
    browser.get_by_label("F2 at C").last.select_option("done/overheard")
    browser.uncheck("#together")
    browser.get_by_label("new up at tx2").press("Enter")
    assert leaving_is_questioned(browser)

    file = saved_from(browser)
    assert not leaving_is_questioned(browser)
    first = original.priority[0]
    expected = original.edit(
        {("new", "new", 7): "new/new"},
        flexible={"F2": {"C": "done/overheard"}},
        priority=[first, (first[1], first[0], *first[2:])],
    )
    assert_written_like(expected, file)
    found = shown_diff(browser)
    changes = {(*key, "C") for key, it in original.cells.items() if it == "F2"}
    changes.add(("new", "new", 7, None))
    assert {(it["tx1"], it["tx2"], it["sn"], it["corner"]) for it in found["cells"]} == changes
    assert (len(found["settings"]), bool(found["effect"])) == (1, True)

    browser.click("#undo")  # the priorities; and then a second and a third save
    for _ in range(2):
        assert ici.load_policy(saved_from(browser)).priority == original.priority
        assert shown_diff(browser)["settings"] == []


def test_advice_on_the_page(browser):
    delta, key = "0.25,0.65,0.35,0.15", ("new", "new", 3)
    view = ici.show("regime_nonhomogeneous", "it.html", delta=delta)
    cells, account = opened(browser, "it.html")
    cell = cells.nth(view.keys.index(key))
    browser.click("#apply-0")
    assert " ".join(cell.inner_text().split()) == "done/helper or new/done"
    before, after = (
        ici.region(it, delta, rays=3, seed=5).to_frame().set_index("point")
        for it in (view.policy, saved_from(browser))
    )
    gains, best = after["load"] - before["load"], view.suggestions[0]
    assert gains.min() > -0.005 < 0.015 < gains["C"]
    assert dict(after["ceiling"] - before["ceiling"]) == pytest.approx(best.ceiling, abs=1e-6)

    browser.set_viewport_size({"width": 1366, "height": 768})
    cell.click()
    assert account.get_by_text("Links on").evaluate("it => it.getBoundingClientRect().bottom") < 768
    assert browser.locator(".move:visible").count() <= 5
    browser.get_by_label("remove done/helper").click()
    assert cell.inner_text() == "new/done"
    shown = browser.locator(".move.offered small").inner_text()
    assert re.fullmatch(r"A −[0-9.]+%, B .*, C .*", shown), "replacing loses, and is never wasteful"
    browser.get_by_label("add done/helper").click()
    assert " ".join(cell.inner_text().split()) == "new/done or done/helper"

    browser.set_viewport_size({"width": 390, "height": 768})
    cells.nth(300).click()
    chosen, editor = cells.nth(300).bounding_box(), browser.locator(".moves").bounding_box()
    assert 0 <= chosen["y"] < chosen["y"] + chosen["height"] <= editor["y"] < 500


def test_edits_that_leave_a_queue_no_way_out_are_flagged(browser):
    view = ici.show("baseline_arq", "it.html")
    cells, _ = opened(browser, "it.html")
    for at, key in enumerate(view.keys):
        if view.text(key).startswith("done"):
            assert browser.inner_text("#stuck") == ""
            cells.nth(at).click()
            browser.check(f"#editor [value='{view.text(key).replace('done', 'new', 1)}']")
    assert "an item in new at tx1 can never reach done" in browser.inner_text("#stuck")
    errors = [it.code for it in ici.lint(saved_from(browser)).findings if it.severity == "error"]
    assert errors == ["stuck-queue"]


@pytest.mark.parametrize("table", ["adaptive", "regime_strong_cross_held", hostile_policy])
def test_saving_with_no_edit_gives_the_same_policy(browser, table):
    table = table() if callable(table) else table
    ici.show(table, "it.html", row=("new", "new") if table == "adaptive" else None)
    opened(browser, "it.html")
    file = saved_from(browser)
    assert ici.diff(table, file).identical
    assert_written_like(ici.load_policy(table), file)


def test_the_page_fits_a_laptop_and_a_phone(browser):
    ici.show("regime_mid_held", "it.html")
    cells, account = opened(browser, "it.html")
    cells.nth(22).click()
    assert ("Q_1" in account.inner_text(), account.locator(".symbol").count() > 1) == (False, True)
    for width, selector in ((1366, ".scroll"), (1366, "html"), (390, "html")):
        browser.set_viewport_size({"width": width, "height": 768})
        assert browser.locator(selector).evaluate("it => it.scrollWidth <= it.clientWidth")


@pytest.mark.parametrize("table", ["regime_nonhomogeneous", "regime_mid_held"])
def test_what_replacing_a_move_does_is_what_the_edited_table_has(table):
    policy, delta = ici.load_policy(table), Delta(0.25, 0.65, 0.35, 0.15)
    case = tuple(key for key, it in policy.cells.items() if it == "F2")
    effects = replacing(policy, delta, [(CellKey("new", "new", 3),), case])
    assert min(min(it.values()) for it in effects.values()) < -0.005
    settled = {key: policy.choice(key, "A") for key in policy.cells}
    before = ici.bound(delta, replace(policy, cells=settled)).ceiling["A"]
    for (keys, move), effect in list(effects.items())[::3]:
        edited = replace(policy, cells=settled | dict.fromkeys(keys, (move,)))
        after = corner_ceilings(edited, delta)["A"]
        assert effect["A"] == pytest.approx(after - before, abs=2e-5)


def test_the_map_shows_a_non_homogeneous_regime():
    assert cli("tables", "--plot-data", "map.csv").exit_code == 0
    assert "regime_nonhomogeneous_x" in Path("map.csv").read_text()
