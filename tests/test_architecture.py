import ast
import json
import re
import subprocess
import sys
import tomllib

import pytest

import ici

from support import ROOT

LAYERS = [
    "files",
    "channel",
    "policy",
    "theory",
    "kernel",
    "simulation",
    "studies",
    "report",
    "commands",
]
SOURCES = sorted((ROOT / "engine").glob("*/**/*.py"))


def nodes(path):
    return ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def layer(path):
    return path.relative_to(ROOT).parts[1]


def imported(path):
    """Each import as a tuple of names, with relative ones starting from `ici`."""
    package = ("ici", *path.relative_to(ROOT).parent.parts)
    for node in nodes(path):
        if isinstance(node, ast.Import):
            yield from (tuple(it.name.split(".")) for it in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else ()
            module = (*start, *filter(None, (node.module or "").split(".")))
            yield from ((*module, it.name) for it in node.names)


def test_a_layer_imports_only_from_those_before_it():
    assert {layer(path) for path in SOURCES} == set(LAYERS)
    for path in SOURCES:
        used = {it[2] for it in imported(path) if it[:2] == ("ici", "engine")} - {
            "VERSION",
            "presentable",
        }
        assert used <= set(LAYERS[: LAYERS.index(layer(path)) + 1]), path


def test_imports_within_the_package_are_relative_so_that_editors_can_follow_them():
    for path in [*SOURCES, *ROOT.glob("*.py")]:
        assert not re.search(r"^ *(from|import) ici\b", path.read_text(encoding="utf-8"), re.M), (
            path
        )


def test_only_the_kernel_is_compiled_and_the_theory_reads_no_file():
    for path in SOURCES:
        names = {name for it in imported(path) for name in it}
        assert layer(path) == "kernel" or not names & {"numba", "step", "entry_point"}, path
        assert layer(path) != "theory" or not names & {"files", "catalog", "read", "pathlib"}, path


def test_every_folder_is_packaged():
    packaged = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"][
        "packages"
    ]
    folders = {".".join(("ici", *path.relative_to(ROOT).parent.parts)) for path in SOURCES}
    assert folders <= set(packaged)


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
        ("--help", "numpy jsonschema rich"),
        ("run --help", "numpy jsonschema rich pydantic"),
        ("lint regime_low", "numpy"),
        ("diff regime_low regime_mid", "numpy"),
        ("show regime_low", "numpy"),
        ("bound --delta 0.4", "numpy"),
        ("run --table regime_low --slots 10", "pandas matplotlib scipy.optimize scipy.special"),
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
