"""Running every experiment. Their parameters are data, in `tables/meta/experiments.json`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ...files import values
from ...files.bundled import BUNDLED
from ...files.documents import read_valid
from ...files.spelling import option
from ...simulation.options import MAX_SEED
from ...simulation.workers import Progress, worker_count
from . import costs, regions
from .lab import Experiment, Lab

EXPERIMENTS = {
    experiment.__name__: experiment
    for experiment in (
        regions.nonhomogeneous,
        regions.zones,
        regions.unknown_capacity,
        regions.epsilon,
        costs.xor_sizes,
        costs.lifetime,
        regions.homogeneous_range,
        regions.symmetric_range,
        regions.nonhomogeneous_range,
        costs.baselines,
        costs.lifetime_by_load,
        costs.limited_xor,
    )
}


@dataclass(frozen=True)
class Reproduction:
    page: Path
    experiments: Mapping[str, Experiment]

    def to_dict(self) -> dict[str, Any]:
        pairs = self.experiments.items()
        claims = [
            {"experiment": name, **asdict(claim)} for name, it in pairs for claim in it.claims
        ]
        return {"page": str(self.page), "claims": claims}

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.to_dict()["claims"])


def run_experiments(
    *, quick: bool, seed: int, jobs: int | None, progress: Progress | None
) -> dict[str, Experiment]:
    content = read_valid(BUNDLED / "meta" / "experiments.json", "experiments").content
    effort = content["effort"]["quick" if quick else "full"]
    lab = Lab(
        **effort, seed=values.count(option("seed"), seed, 0, MAX_SEED), jobs=worker_count(jobs)
    )
    done: dict[str, Experiment] = {}
    for name, experiment in EXPERIMENTS.items():
        if progress:
            progress(len(done), len(EXPERIMENTS))
        done[name] = experiment(lab, content["experiments"][name])
    return done
