"""What the command line does with slips, odd environments and failing libraries."""

import os
import subprocess
from pathlib import Path

import highspy
import numpy as np
import pytest

import ici
from ici.engine.simulation.feeding import host

from support import ICI, cli


def in_a_process(*arguments, **environment):
    command = [*ICI, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert "Traceback" not in done.stderr
    return done


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run --slots 9 --table adaptive --table regime_low", "--table is given 2 times"),
        ("bound --table adaptive --table regime_low", "only the last, 'regime_low', is used"),
        ("region --rays 3 --slots 9 --delta 0.1 --delta 0.2", "only the last, '0.2'"),
    ],
)
def test_a_repeated_option_says_which_value_won(arguments, words):
    result = cli(*arguments.split())
    assert (result.exit_code, words in result.stderr) == (0, True)


@pytest.mark.parametrize(
    "arguments",
    [
        "synth --delta 0.4 --out afile/x.csv",
        "run --delta 0.4 --slots 1e12 --plot afile/x.png",
        "run --delta 0.4 --slots 1e12 --trace afile/deep/x",
        f"run --delta 0.4 --slots 1e12 --plot {'x' * 300}.png",
        "reproduce --out afile/paper",
        "transfer afile afile --out afile/out",
        "sweep bundled:examples/study_loads.json --out afile",
    ],
    ids=lambda it: it[:45],
)
def test_a_destination_is_checked_before_the_work(arguments, monkeypatch):
    monkeypatch.delattr(host.KernelHost, "advance")
    Path("afile").write_text("mine")
    result = cli(*arguments.split())
    assert (result.exit_code, result.stderr.startswith("error: cannot write")) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run regime_low", "'regime_low' needs an option in front of it, such as --table"),
        ("bound 0.4", "'0.4' needs an option in front of it, such as --delta"),
        ("show regime_low 0.4", "extra argument"),
    ],
)
def test_a_value_without_its_option(arguments, words):
    result = cli(*arguments.split())
    assert (result.exit_code, words in result.stderr) == (2, True)
    assert cli(*arguments.split(), "--help").exit_code == 0


def test_a_trace_in_place_of_a_channel_file_is_named():
    ici.run("regime_low", slots=300, trace="slots.jsonl")
    assert "this is a trace of a run" in cli("fit", "slots.jsonl").stderr


def test_running_out_of_memory_gets_one_line(monkeypatch):
    monkeypatch.setattr(host, "_grown", lambda *_: np.zeros(2**60, np.uint8))
    result = cli("run", "--table", "regime_low")
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
    assert "out of memory" in result.stderr


def test_a_solver_that_fails_gives_no_ceiling(monkeypatch):
    monkeypatch.setattr(
        highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kSolveError
    )
    result = cli("bound", "--table", "regime_low")
    assert (result.exit_code, result.stdout, "solver failed" in result.stderr) == (2, "", True)


def test_equal_gains_are_listed_in_the_order_of_the_grid():
    order = list(ici.load_policy("regime_mid").queues.cell_keys)
    cells = ici.bound(0.4, "regime_mid").details["C"].costly_cells
    keys = [(-it.gain, order.index((it.tx1, it.tx2, it.sn))) for it in cells]
    assert keys == sorted(keys)
    assert len({gain for gain, _ in keys}) < len(keys)


def test_a_terminal_without_greek_gets_names():
    output = in_a_process("bound", "--delta", 0.4, PYTHONIOENCODING="ascii").stdout
    assert "0.6*lambda1 + 0.84*lambda2 <= 0.7056" in output
    assert "at delta = 0.4" in output


def test_help_and_long_lines():
    every, run = cli("--help").stdout, cli("run", "--help").stdout
    assert "<bool>" not in every + run
    assert "..." not in every.partition("Commands:")[2], "a summary is cut short"
    assert "\nTraffic:\n  --rates L1,L2" in run
    tables = [
        it for it in cli("diff", "regime_low", "adaptive").stdout.splitlines() if "Files" not in it
    ]
    assert max(map(len, tables)) <= 100
    assert "thousands" in cli("run", "--slots", "1,200").stderr


@pytest.mark.slow
def test_a_figure_ignores_the_users_backend_and_style():
    arguments = ("diff", "regime_low", "regime_mid", "--plot")
    cli(*arguments, "plain.svg")
    Path("matplotlibrc").write_text("font.family: cmr10\ntext.usetex: True\nsavefig.bbox: tight\n")
    done = in_a_process(*arguments, "odd.svg", MPLBACKEND="module://matplotlib_inline.nowhere")
    assert done.stderr == ""
    assert Path("odd.svg").read_bytes() == Path("plain.svg").read_bytes()


def test_it_says_why_the_kernel_cannot_run_uncompiled():
    done = in_a_process("run", "--table", "regime_low", NUMBA_DISABLE_JIT="1")
    assert (done.returncode, "NUMBA_DISABLE_JIT is set" in done.stderr) == (2, True)
