"""Running every experiment. Their parameters are data, in `tables/meta/experiments.json`."""

from ici.engine.files import values
from ici.engine.files.documents import read_valid
from ici.engine.policy.catalog import BUNDLED
from ici.engine.simulation.plan import MAX_SEED
from ici.engine.simulation.workers import Progress, worker_count
from ici.engine.studies import experiments_costs as costs
from ici.engine.studies import experiments_regions as regions
from ici.engine.studies.lab import Experiment, Lab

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


def run_experiments(
    *, quick: bool, seed: int, jobs: int | None, progress: Progress | None
) -> dict[str, Experiment]:
    content = read_valid(BUNDLED / "meta" / "experiments.json", "experiments").content
    effort = content["effort"]["quick" if quick else "full"]
    lab = Lab(**effort, seed=values.count("--seed", seed, 0, MAX_SEED), jobs=worker_count(jobs))
    done: dict[str, Experiment] = {}
    for name, experiment in EXPERIMENTS.items():
        if progress:
            progress(len(done), len(EXPERIMENTS))
        done[name] = experiment(lab, content["experiments"][name])
    return done
