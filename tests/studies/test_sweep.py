import shutil
import signal
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

import ici
from ici.engine.files.bundled import BUNDLED
from ici.engine.studies.sweeps.ledger import open_ledger
from ici.engine.studies.sweeps.study import read_study

from support import ICI, ROOT, cli, cli_json, edit_json, set_cell, study, wait_until, write_rows


def results(folder):
    return Path(folder, "results.csv").read_bytes()


def test_every_row_is_the_run_that_its_settings_describe():
    file = study(
        tables=["regime_mid", "adaptive"],
        deltas=[0.4, [0.4, 0.6, 0.5, 0.2]],
        rates=[[0.1, 0.2]],
        corners=["A"],
        loads=[0.8],
        seeds=[3, 4],
        options={"slots": 2000, "max_xor": [2, None]},
    )
    frame = ici.sweep(file, "out").to_frame()
    assert frame["run"].tolist() == list(range(32))
    assert set(frame["version"]) == {ici.__version__}
    for row in frame.iloc[::5].itertuples():
        delta, limit = (row.d11, row.d12, row.d21, row.d22), 2 if row.max_xor == 2 else None
        rates = (row.rate1, row.rate2)
        alone = ici.run(
            row.table, delta, rates=rates, slots=row.slots, seed=row.seed, max_xor=limit
        )
        assert (row.decoded1, row.decoded2) == alone.decoded
        assert row.lifetime2_mean == pytest.approx(alone.lifetime["mean"][1], rel=1e-14)
        assert row.policy_hash == alone.plan.policy.fingerprint
    ici.sweep(file, "serial", jobs=1)
    assert results("serial") == results("out")
    assert {path.name for path in Path("out").iterdir()} == {"results.csv", "sweep.sqlite"}


def test_files_and_backlogs_as_options():
    write_rows("channel.csv", [["sn"], *[[1 + slot % 16] for slot in range(4000)]])
    file = study(options={"channel": "channel.csv", "backlog": [[10, 20], [300, 0]]})
    frame = ici.sweep(file, "out").to_frame()
    assert (frame["decoded1"].tolist(), set(frame["d11"])) == ([10, 300], {0.5})
    write_rows("channel.csv", [["sn"], *[[1]] * 4000])
    assert "a change of channel" in cli("sweep", file, "--out", "out").stderr


@pytest.mark.parametrize(
    "example", sorted(BUNDLED.glob("examples/study_*")), ids=lambda it: it.stem
)
def test_example_studies_can_be_planned(example):
    runs = read_study(example)
    assert len({runs.plan(number) for number in range(len(runs))}) == len(runs) > 20


def test_a_failing_run_is_reported_and_the_others_are_kept():
    file = study(options={"slots": [50, 2000], "drain": 100})
    result = cli("sweep", file, "--out", "out")
    assert (result.exit_code, "run 0 failed: drain" in result.stdout) == (1, True)
    again = ici.sweep(file, "out")
    assert (again.reused, again.to_frame()["status"].tolist()) == (1, ["failed", "ok"])


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        ({"tables": ["regime_mdi"]}, "did you mean 'regime_mid'"),
        ({"lods": [0.5]}, "did you mean 'loads'"),
        ({"deltas": [1.5]}, "deltas.0"),
        ({"seeds": [1, 1]}, "seeds"),
        ({"options": {"slots": 10, "drain": 10}}, "study.json: drain (10)"),
        ({"seeds": 1000, "loads": [at / 2000 for at in range(2000)]}, "limit"),
    ],
)
def test_a_bad_study_is_refused_before_anything_is_written(entries, words):
    result = cli("sweep", study(**entries), "--out", "out")
    assert (result.exit_code, words in result.stderr, Path("out").exists()) == (2, True, False)


def test_old_results_are_never_mixed_with_a_changed_table_or_study(mine):
    file = study(tables=["mine.csv"], seeds=2)
    ici.sweep(file, "out")
    before = results("out")
    edit_json(file, lambda it: it.update(description="words change nothing"))
    assert cli_json("sweep", file, "--out", "out")["reused"] == 2
    assert "change of seeds" in cli("sweep", study(tables=["mine.csv"]), "--out", "out").stderr
    set_cell(mine, "new", "new", 7, "new/new")
    file = study(tables=["mine.csv"], seeds=2)
    assert "change of tables" in cli("sweep", file, "--out", "out").stderr
    assert results("out") == before


def test_a_foreign_busy_or_newer_folder_is_left_alone():
    file = study()
    Path("foreign").mkdir()
    Path("foreign/results.csv").write_text("mine")
    assert cli("sweep", file, "--out", "foreign").exit_code == 2
    assert results("foreign") == b"mine"
    with open_ledger(Path(), read_study(Path(file)).identity()):
        assert "another sweep is running" in cli("sweep", file, "--out", ".").stderr
    with closing(sqlite3.connect("sweep.sqlite")) as connection:
        connection.execute("PRAGMA user_version = 2")
    assert "upgrade ici" in cli("sweep", file, "--out", ".").stderr


def test_what_format_1_saved_still_opens():
    """The files in `saved/format_1` are never regenerated."""
    shutil.copytree(ROOT / "tests/saved/format_1", "saved")
    connection = sqlite3.connect("saved/sweep.sqlite")
    with closing(connection):
        connection.executescript(Path("saved/sweep.sql").read_text())
    before = results("saved")
    assert ici.lint("saved/own.csv", "saved/study.json").findings == ()
    assert ici.sweep("saved/study.json", "saved").reused == 4
    assert results("saved") == before


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "kill"])
def test_a_sweep_resumes_with_nothing_lost_or_doubled(ending):
    file = study(seeds=120, options={"slots": 150_000})
    ici.sweep(file, "whole")
    log = Path("out/sweep.sqlite-wal")
    command = [*ICI, "sweep", file, "--out", "out", "--jobs", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, preexec_fn=allow_interrupts) as process:
        wait_until(lambda: log.exists() and log.stat().st_size > 60_000)
        process.send_signal(ending)
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == (130 if ending == signal.SIGINT else -ending)
    assert 0 < ici.sweep(file, "out").reused < 120
    assert results("out") == results("whole")


def allow_interrupts():
    """A job started in the background inherits a SIGINT that is ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
