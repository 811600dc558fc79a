import ast
import json
import re
import subprocess
import sys

import pytest

import ici

from support import ROOT

LAYERS = ["files", "policy", "theory", "simulation", "studies", "report"]
SOURCES = sorted((ROOT / "engine").glob("*/*.py"))


def nodes(path):
    return ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def test_a_layer_imports_only_from_those_before_it():
    for path in SOURCES:
        modules = [node.module for node in nodes(path) if isinstance(node, ast.ImportFrom)]
        used = {it.split(".")[2] for it in modules if it.startswith("ici.engine.")}
        assert used <= set(LAYERS[: LAYERS.index(path.parent.name) + 1]), path


def test_the_engine_names_no_queue_flexible_case_or_regime():
    queues = ici.load_policy("regime_low").queues
    names = "|".join([*queues.names, queues.finished, queues.silent])
    forbidden = re.compile(rf"^({names})(/.*)?$|\bF[0-9]+\b|regime_[a-z]+|sqrt\(5\)|0\.38")
    for path in SOURCES:
        constants = (str(node.value) for node in nodes(path) if isinstance(node, ast.Constant))
        assert not [it for it in constants if forbidden.search(it)], path


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        ("--help", "numpy jsonschema"),
        ("lint regime_low", "numpy"),
        ("diff regime_low regime_mid", "numpy"),
        ("bound --delta 0.4", "numpy"),
        ("run --table regime_low --slots 10", "pandas matplotlib scipy.optimize"),
    ],
)
def test_a_command_loads_no_library_that_it_does_not_use(arguments, unwanted):
    script = (
        "import atexit, json, sys; from ici.cli import main;"
        "atexit.register(lambda: print(json.dumps(list(sys.modules)))); main()"
    )
    done = subprocess.run([sys.executable, "-c", script, *arguments.split()], capture_output=True)
    assert b"Traceback" not in done.stderr
    assert not set(unwanted.split()) & set(json.loads(done.stdout.splitlines()[-1]))


def test_every_public_name_loads_and_is_documented():
    page = (ROOT / "docs/reference/python.md").read_text(encoding="utf-8")
    for name in ici.__all__:
        assert getattr(ici, name).__name__ == name
        assert f"`{name}" in page
