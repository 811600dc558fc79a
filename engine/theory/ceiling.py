"""A table's ceiling under the outer bound, and what keeps the two apart."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..channel.delta import Delta
from ..channel.traffic import Rates
from ..policy.derive import least_wasteful
from ..policy.model import CellKey, Move, Policy, format_cell
from .outer_bound import outer_bound
from .program import Program, Solution, offers_of, program_of

COSTLY_CELLS = 5
_NEGLIGIBLE = 1e-7
_DIGITS = 9  # so that the solver's last bits cannot order equal gains


@dataclass(frozen=True)
class CostlyCell:
    """Offering `also` in this one cell would raise the ceiling by `gain`."""

    tx1: str
    tx2: str
    sn: int
    offered: str
    also: str
    gain: float


@dataclass(frozen=True)
class CornerCeiling:
    share: float  # of the way to the corner
    origins: Mapping[tuple[str, str], float]  # share of slots, largest first
    prices: Mapping[str, tuple[float, float]]
    costly_cells: tuple[CostlyCell, ...]


def corner_ceilings(policy: Policy, delta: Delta) -> dict[str, float]:
    program = program_of(policy, delta)
    return {at: program.share(rates) for at, rates in outer_bound(delta).corners.items()}


def corner_ceiling(
    policy: Policy, delta: Delta, rates: Rates, most: int = COSTLY_CELLS
) -> CornerCeiling:
    queues, program = policy.queues, program_of(policy, delta)
    solution = program.solve(rates)
    if solution is None:
        return CornerCeiling(program.share(rates), {}, {}, ())
    busiest = sorted(solution.shares.items(), key=lambda entry: -round(entry[1], _DIGITS))
    prices = program.prices(rates)
    return CornerCeiling(
        share=program.share(rates),
        origins={row: share for row, share in busiest if share > _NEGLIGIBLE},
        prices={
            it: (prices[queues.lane(0, it)], prices[queues.lane(1, it)]) for it in queues.names
        },
        costly_cells=_costly_cells(policy, delta, rates, solution, most),
    )


def _costly_cells(
    policy: Policy, delta: Delta, rates: Rates, solution: Solution, most: int
) -> tuple[CostlyCell, ...]:
    """Open one cell at a time to every least wasteful move, and solve again.

    By duality the gain is at most ceiling · P(SN) · (saving at today's prices), so most cells
    need no solving.
    """
    queues, offers = policy.queues, offers_of(policy)
    chances = delta.situation_probabilities()

    def price(move: Move) -> float:
        return sum(solution.prices[lane] for lane in queues.lanes_entered(move))

    def at_most(key: CellKey) -> float:
        today = min(map(price, offers[key]))
        best = min(map(price, least_wasteful(queues, key, hold=True)), default=today)
        return round(solution.ceiling * chances[key.sn] * (today - best), _DIGITS)

    found: list[CostlyCell] = []
    order = {key: at for at, key in enumerate(offers)}
    for key in sorted(offers, key=at_most, reverse=True):
        # A gain equal to the last one still competes, since ties go by the order of the grid.
        to_beat = found[-1].gain - 10**-_DIGITS / 2 if len(found) == most else _NEGLIGIBLE
        if min(at_most(key), round(1 - solution.ceiling, _DIGITS)) <= to_beat:
            break
        extra = tuple(it for it in least_wasteful(queues, key, hold=True) if it not in offers[key])
        opened = Program(queues, offers | {key: offers[key] + extra}, delta)
        if (gain := round(opened.ceiling(rates) - solution.ceiling, _DIGITS)) > to_beat:
            found.append(CostlyCell(*key, format_cell(offers[key]), format_cell(extra), gain))
            found.sort(key=lambda it: (-it.gain, order[CellKey(it.tx1, it.tx2, it.sn)]))
            del found[most:]
    return tuple(found)
