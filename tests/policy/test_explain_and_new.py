from pathlib import Path

import openpyxl
import pytest

import ici

from support import REFUTED, TABLES, cli, cli_json


def test_explain_tells_the_whole_story_of_a_cell():
    output = cli("explain", "regime_low", "Common", "new", "SN-8").stdout
    for words in (
        "Q_1^{1,2|∅}, Q_2^{2|∅}",
        "S11 (tx1 → rx1), S21 (tx2 → rx1), S12 (tx1 → rx2)",
        "receiver 1 will get b from common, and then a from a ⊕ b",
        "receiver 2 hears a alone",
        "overheard/overheard (Q_1^{1|2}, Q_2^{2|1}), with holding",
    ):
        assert words in output
    receivers = cli_json("explain", "regime_low", "helper", "overheard", 1)["receivers"]
    assert receivers == [
        {"hears": "a ⊕ b", "knows": ["a", "b"], "needs": []},
        {"hears": "a ⊕ b", "knows": [], "needs": ["a", "b"]},
    ]


def test_explain_covers_held_unsound_and_silent_cells():
    assert "b is held" in cli("explain", "adaptive", "new", "new", 8).stdout
    assert "is undecodable" in cli("explain", REFUTED, "new", "new", 7).stdout
    assert "tx2 is silent" in cli("explain", "regime_low", "new", "idle", 1).stdout


@pytest.mark.parametrize("cell", ["new neww 1", "new new 17", "idle idle 1", "new new 1.5"])
def test_explain_refuses_a_cell_that_does_not_exist(cell):
    assert cli("explain", "regime_low", *cell.split()).exit_code == 2


@pytest.mark.slow
@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("xlsx", [False, True])
def test_a_copy_does_the_same_and_stands_alone(table, xlsx):
    grid = ici.new("folder/copy", table, xlsx=xlsx)[0]
    copy, source = ici.load_policy(grid), ici.load_policy(table)
    assert (copy.fingerprint, copy.conditions) == (source.fingerprint, source.conditions)
    assert all(Path(file).parent.name == "folder" for file in copy.files.values())


def test_a_workbook_offers_each_cells_best_moves():
    book = openpyxl.load_workbook(ici.new("mine", "regime_low", xlsx=True)[0])
    (rule,) = (it for it in book["grid"].data_validations.dataValidation if "C9" in it.sqref)
    (cells,) = book["choices"][rule.formula1.split("!")[1].replace("$", "")]
    offered = {cell.value for cell in cells}
    assert {"F1", "pair/pair", "done/common"} <= offered
    assert not {"F2", "done/done"} & offered


@pytest.mark.parametrize("existing", ["mine.csv", "mine.json", "mine_queues.json", "mine.xlsx"])
def test_new_never_overwrites(existing):
    Path(existing).write_text("mine")
    assert cli("new", "mine", "--from", "regime_mid").exit_code == 2
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [(existing, "mine")]
