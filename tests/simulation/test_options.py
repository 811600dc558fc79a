"""A run option is declared once, and every place that offers it agrees."""

import json

import pytest
import typer

import ici
from ici.cli import app
from ici.engine.channel.recordings.read import RECORDED
from ici.engine.simulation.planning.options import OPTIONS
from ici.engine.studies.sweeps.result_rows import RESULT_COLUMNS

from support import ROOT, cli

STUDY = json.loads((ROOT / "schemas/study.schema.json").read_text(encoding="utf-8"))["properties"]


@pytest.mark.parametrize("name", OPTIONS)
def test_an_option_is_in_the_command_the_plan_the_study_and_its_rows(name):
    flags = {it.name: it.opts for it in typer.main.get_command(app).commands["run"].params}
    assert flags[name] == ["--" + name.replace("_", "-")]
    plan = ici.run("regime_low", slots=5).plan
    assert hasattr(plan, name) or name in plan.delta.settings()
    assert name in plan.to_dict() or name in RECORDED
    assert name in STUDY["options"]["properties"] or STUDY.keys() & {name, f"{name}s"}
    assert {name, f"{name}_file", f"{name.removesuffix('s')}1"} & set(RESULT_COLUMNS)


def test_a_study_offers_no_other_option():
    assert STUDY["options"]["properties"].keys() <= OPTIONS.keys()


@pytest.mark.parametrize(
    ("name", "value"),
    [("rates", "1"), ("max_xor", 0), ("pause", 5), ("delta", 2), ("jobs", 0), ("replications", 0)],
)
def test_an_error_names_the_option_as_its_caller_wrote_it(name, value):
    with pytest.raises(ici.InputError, match=f"^{name} ") as caught:
        ici.run("regime_low", **{name: value})
    assert "--" not in str(caught.value)
    flag = "--" + name.replace("_", "-")
    assert cli("run", "--table", "regime_low", flag, value).stderr.startswith(f"error: {flag} ")
