"""A scheduler function and the environment, as PyTorch, numba and Gymnasium meet them."""

import copy
import os
import pickle
import signal
import subprocess
import sys
import threading
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import ici

from support import ICI, cli, needs_posix

SHORT = {"table": "adaptive", "slots": 300}
RULE = "def rule(view):\n    return view.legal[0]\n"


def test_a_function_runs_on_the_callers_thread():
    threads = set()

    def rule(view):
        threads.add(threading.current_thread())
        return view.legal[0]

    ici.run(**SHORT, replications=2, jobs=2, scheduler=rule)
    ici.diff("adaptive", "two_bit", 0.4, slots=50, replications=2, scheduler=rule)
    ici.region("adaptive", rays=3, slots=200, steps=1, scheduler=rule)
    ici.region("adaptive", rays=3, slots=500, precision=0.5, scheduler=rule)
    assert threads == {threading.current_thread()}


@needs_posix
def test_ctrl_c_in_a_function_still_gives_the_figures_so_far():
    def rule(view):
        if view.slot == 100:
            os.kill(os.getpid(), signal.SIGINT)
        return view.legal[0]

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(ici.RunInterrupted) as caught:
        ici.run("adaptive", slots=10**6, scheduler=rule)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert 100 < caught.value.result.tally.totals.slots < 10**4


@pytest.mark.slow
def test_a_file_is_a_real_module():
    Path("cached.py").write_text(
        "import numba, pickle\n"
        "class Memory: pass\n"
        "@numba.njit(cache=True)\n"
        "def first(count): return count - count\n"
        "def rule(view):\n"
        "    pickle.loads(pickle.dumps(Memory()))\n"
        "    return view.legal[first(view.slot)]\n"
    )
    command = [
        *ICI,
        "run",
        "--delta",
        "0.4",
        "--slots",
        "20",
        "--scheduler-function",
        "cached.py:rule",
    ]
    for _ in range(2):
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr


def test_a_file_does_not_displace_a_module_of_its_name():
    Path("random.py").write_text("import random\nrandom.seed(1)\n" + RULE)
    assert (
        cli(
            "run", "--delta", "0.4", "--slots", 9, "--scheduler-function", "random.py:rule"
        ).exit_code
        == 0
    )
    assert hasattr(sys.modules["random"], "seed")


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("import broken_sibling\n" + RULE, "broken_sibling.py:2: "),
        ("import sys\nsys.exit()\n" + RULE, "could not be loaded: SystemExit"),
        (
            "def rule(view):\n    raise SystemExit(0)\n",
            "in slot 0 the scheduler rule raised SystemExit",
        ),
    ],
)
def test_a_fault_is_blamed_on_its_place(code, words):
    Path("broken_sibling.py").write_text("\ndef (\n")
    Path("mine.py").write_text(code)
    result = cli("run", "--delta", "0.4", "--slots", 9, "--scheduler-function", "mine.py:rule")
    assert result.exit_code == 2
    assert words in " ".join(result.stderr.split())


def episode(env, predict, **seed):
    (seen, _), total, over = env.reset(**seed), 0, False
    while not over:
        seen, reward, finished, cut, _ = env.step(predict(seen, env.unwrapped.action_masks()))
        total, over = total + reward, finished or cut
    return total


def first_legal(seen, mask):
    return np.array(mask.argmax())


@pytest.mark.parametrize("options", [{}, {"feedback_delay": 4, "update_interval": 3, "buffer": 9}])
def test_a_predictor_runs_as_it_plays(options):
    def by_the_counts(seen, mask):
        return np.int64(int(seen @ np.arange(len(seen))) % len(mask))

    env = ici.environment(**SHORT, **options)
    episode(env, by_the_counts, seed=7)
    result = ici.run(**SHORT, **options, seed=7, scheduler=env.scheduler(by_the_counts))
    assert result.tally.totals == env.result.tally.totals
    assert result.plan.scheduler.name == "by_the_counts"


@pytest.mark.slow
@pytest.mark.parametrize("imports", ["ici, gymnasium", "gymnasium, ici"])
def test_the_id_is_registered_in_either_order(imports):
    code = f"import {imports}; gymnasium.make('ici/Network-v0')"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_unseeded_copies_differ_and_seeded_ones_repeat():
    def rewards(**seed):
        copies = gymnasium.make_vec("ici/Network-v0", 4, **SHORT)
        copies.reset(**seed)
        return {tuple(it) for it in np.transpose([copies.step([7] * 4)[1] for _ in range(99)])}

    assert len(rewards() | rewards()) == 8
    assert rewards(seed=5) == rewards(seed=5)
    given = (gymnasium.make("ici/Network-v0", seed=3, **SHORT) for _ in range(2))
    assert len({episode(it, first_legal) for it in given}) == 1


def test_a_view_can_be_copied_and_pickled():
    env = ici.environment(**SHORT, load=2)
    episode(env, first_legal, seed=1)
    assert pickle.loads(pickle.dumps(env.view)) == copy.deepcopy(env.view) == env.view


@pytest.mark.parametrize("traffic", [{"load": 0.8}, {"load": 1.2}, {"load": 0.8, "buffer": 30}])
def test_no_ending_pays(traffic):
    env = ici.environment("adaptive", slots=3000, backlog_limit=50, **traffic)
    silent = episode(env, lambda _, mask: len(mask) - 1, seed=1)
    assert env.result.stopped == "backlog-limit"
    assert silent < episode(env, first_legal, seed=1)
