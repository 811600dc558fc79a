"""Start-up times and peak memory, of whole processes. It needs a Unix."""

import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

RUN = "run --table regime_low.csv"


def measure(arguments, **environment):
    """Seconds, and peak megabytes."""
    command = [sys.executable, "-m", "ici", *arguments.split()]
    start = time.perf_counter()
    process = subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=os.environ | environment
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, 1):
        raise SystemExit(f"ici {arguments} failed")
    scale = 2**20 if sys.platform == "darwin" else 2**10
    return time.perf_counter() - start, usage.ru_maxrss / scale


def main():
    print(f"{measure(RUN, NUMBA_CACHE_DIR='empty')[0]:7.2f} s  first run, compiling")
    quick = ("lint regime_low.csv", "diff regime_low.csv regime_mid.csv", "show regime_low.csv")
    for arguments in ("--help", "run --help", RUN, *quick):
        seconds = statistics.median(measure(arguments)[0] for _ in range(7))
        print(f"{seconds:7.2f} s  ici {arguments}")

    chance = random.Random(0)
    for name in "ab":
        Path(name).write_bytes(chance.randbytes(10**7))
    with Path("channel.csv").open("w") as file:
        file.write("s11,s12,s21,s22\n")
        states = [",".join(f"{state:04b}") + "\n" for state in range(16)]
        file.writelines(chance.choice(states) for _ in range(10**7))
    for arguments in (
        *(
            f"run --table {table} --slots {slots}"
            for table in ("regime_mid", "adaptive")
            for slots in ("1e7", "1e8")
        ),
        "run --table regime_mid --rates 1,1 --slots 1e8",
        "run --table regime_mid --channel channel.csv",
        "fit channel.csv",
        *(
            f"run --table adaptive --feedback-delay 100 --buffer 400 --deadline 300 "
            f"--traffic onoff:20 --slots {slots}"
            for slots in ("1e6", "3e7")
        ),
        "bound --delta 0.4,0.7,0.7,0.4",
        "transfer a b --out sent",
        "region --table regime_mid",
        "region --table adaptive",
        "synth --delta 0.4,0.7,0.7,0.4 --out mine.csv",
        "reproduce --quick --out quick",
    ):
        seconds, megabytes = measure(arguments)
        print(f"{seconds:7.2f} s {megabytes:6.0f} MB  ici {arguments}", flush=True)


def compare_readers():
    """Last, and with its own imports, since a child process inherits its parent's peak memory."""
    import pandas as pd

    from ici.engine.channel.recordings.read import read_recording

    for name, read in (("pandas", pd.read_csv), ("ici", partial(read_recording, "channel"))):
        seconds = min(timeit.repeat(partial(read, "channel.csv"), number=1, repeat=3))
        print(f"{seconds:7.2f} s  {name} reads 10^7 rows")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main()
        compare_readers()
