"""Where the lifetime of `adaptive` goes near corner C at δ = 0.4.

Two limits bind at C. Under each one's prices, the stored items are a *workload*, in slots, and no
row serves more than one slot of it on average. The floor is the workload of a scheduler that meets
the same arrivals and the same luck, and never wastes a slot. A workload is turned into as many new
bits as would make it, and by Little's law into a lifetime.
"""

import numpy as np

import ici
from ici.engine.channel.delta import parse_delta
from ici.engine.policy.model import CellKey
from ici.engine.simulation.feeding.replication import simulate
from ici.engine.simulation.feeding.trace import SlotReader
from ici.engine.simulation.planning.making import make_plan
from ici.engine.simulation.statistics.estimates import estimate
from ici.engine.theory.program import program_of

POLICY, DELTA = ici.load_policy("adaptive"), parse_delta(0.4)
QUEUES, SLOTS, RUNS = POLICY.queues, 50_000, 400
LIMITS = [program_of(POLICY, DELTA).solve(it, 1e-5).prices for it in ((1.01, 1), (1, 1.01))]
NEW = np.array([[it[tx, QUEUES.arrivals] for tx in (0, 1)] for it in LIMITS])


def worth(lanes):
    return np.array([sum(it[lane] for lane in lanes) for it in LIMITS])


def luck(row):
    """By SN and limit: what the row's best move serves, less the mean of that."""
    moves = (POLICY.offered(CellKey(*row, sn)) for sn in range(1, 17))
    left = np.array([np.min([worth(QUEUES.lanes_entered(m)) for m in it], axis=0) for it in moves])
    return list(DELTA.situation_probabilities().values()) @ left - left


LUCK = {row: luck(row) for row in QUEUES.rows()} | {(QUEUES.silent,) * 2: np.zeros((16, 2))}


def new_bits(workloads):
    """The fewest that have at least both workloads."""
    both = np.linalg.solve(NEW, workloads)
    return both.sum() if both.min() >= 0 else (workloads / NEW.T).max(axis=1).min()


def at_the_end(load, slots, replication):
    """The floor, the workload and the undecoded bits, each over the arrival rate."""
    plan, seen = make_plan(POLICY, DELTA, load=load, slots=slots, drain=0), []
    reader = SlotReader(POLICY)
    tally = simulate(plan, replication, watcher=lambda events: seen.extend(reader.read(events)))
    served = 1 + np.array([LUCK[it.origin][it.sn - 1] for it in seen])
    walk = np.cumsum(np.array([it.arrivals for it in seen]) @ NEW.T - served, axis=0)
    floor = walk[-1] - np.minimum(walk.min(axis=0), 0)
    stored = tally.ready + tally.held
    workloads = sum((stored[lane] * worth([lane]) for lane in QUEUES.lanes()), np.zeros(2))
    undecoded = sum(tally.totals.arrived) - sum(tally.totals.decoded)
    return np.array([new_bits(floor), new_bits(workloads), undecoded]) / sum(plan.rates)


if __name__ == "__main__":
    print("| load | floor | wasted slots | bits that wait on others |")
    for load in (1, 0.99):
        ends = np.linspace(SLOTS / RUNS, SLOTS, RUNS).astype(int).tolist()
        parts = np.diff([at_the_end(load, n, at) for at, n in enumerate(ends)], prepend=0)
        found = (estimate(it) for it in parts.T.tolist())
        print(
            f"| {load} | " + " | ".join(f"{it.mean:.0f} ± {it.margin:.0f}" for it in found) + " |"
        )
