"""The policies that synthesis chooses among: moves for the ties, and priority lists."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

from ...channel.delta import Delta
from ...channel.traffic import Rates
from ...policy.derive import as_sent, least_wasteful
from ...policy.model import CORNERS, Cell, CellKey, Choice, Move, Policy
from ...theory.outer_bound import outer_bound
from ...theory.program import Program

Order = tuple[str, ...]


@dataclass(frozen=True)
class Tie:
    """Cells that have the same moves to choose from, and choose together."""

    cells: tuple[CellKey, ...]
    moves: Choice


@dataclass(frozen=True)
class Design:
    priority: tuple[Order, Order]
    picks: tuple[tuple[Move, ...], ...]  # by corner and tie


@dataclass(frozen=True)
class Change:
    corners: frozenset[str]  # whose choices it touches
    apply: Callable[[Design], Design]


class Space:
    """Every policy with the base policy's queues whose cells waste nothing."""

    def __init__(self, base: Policy, examples: Sequence[Policy], *, hold: bool) -> None:
        self.base, self._examples = base, examples
        queues = base.queues
        self.offers = {
            key: tuple(
                dict.fromkeys(
                    least_wasteful(queues, key, hold=hold) + least_wasteful(queues, key, hold=False)
                )
            )
            for key in queues.cell_keys
        }
        groups = defaultdict(list)
        for key, moves in self.offers.items():
            if moves[1:]:
                # Cells that an example treats apart stay apart, so that it can be expressed.
                written = tuple(example.cells[as_sent(queues, key)] for example in examples)
                groups[moves, key.sn, written].append(key)
        self.ties = [Tie(tuple(cells), moves) for (moves, _, _), cells in groups.items()]

    def policy(self, design: Design) -> Policy:
        cells: dict[CellKey, Cell] = dict(self.offers)
        cases: dict[tuple[Move, ...], str] = {}
        for tie, picks in zip(self.ties, zip(*design.picks, strict=True), strict=True):
            cells |= dict.fromkeys(tie.cells, cases.setdefault(picks, f"T{len(cases) + 1}"))
        flexible = {
            case: {corner: (move,) for corner, move in zip(CORNERS, picks, strict=True)}
            for picks, case in cases.items()
        }
        return replace(self.base, priority=design.priority, cells=cells, flexible=flexible)

    def imitation(self, example: Policy) -> Design:
        def pick(tie: Tie, corner: str) -> Move:
            move = example.choice(tie.cells[0], corner)[0]
            return move if move in tie.moves else tie.moves[0]

        picks = tuple(tuple(pick(tie, corner) for tie in self.ties) for corner in CORNERS)
        return Design(example.priority, picks)

    def starts(self, delta: Delta) -> list[Design]:
        program = Program(self.base.queues, self.offers, delta)
        picks = tuple(self._by_program(program, outer_bound(delta).corners[at]) for at in CORNERS)
        designs = [Design(self.base.priority, picks), *map(self.imitation, self._examples)]
        return list(dict.fromkeys(designs))

    def _by_program(self, program: Program, rates: Rates) -> tuple[Move, ...]:
        """In each tie, the move with the most flow, and failing that the lowest price."""
        solution, prices = program.solve(rates), program.prices(rates)
        flows = solution.flows if solution else {}

        def merit(tie: Tie, move: Move) -> tuple[float, float]:
            flow = sum(flows.get((key.origins, tie.moves, move), 0.0) for key in tie.cells)
            price = sum(prices[lane] for lane in self.base.queues.lanes_entered(move))
            return round(flow, 9), -round(price, 9)

        return tuple(max(tie.moves, key=lambda move: merit(tie, move)) for tie in self.ties)

    def changes(self, design: Design) -> Iterator[Change]:
        """One tie, or all that offer a move, at one corner; or one queue to another rank."""
        subsets: set[tuple[Move, tuple[int, ...]]] = {
            (move, (at,)) for at, tie in enumerate(self.ties) for move in tie.moves
        }
        for move in {move for move, _ in subsets}:
            offering = [at for at, tie in enumerate(self.ties) if move in tie.moves]
            subsets.add((move, tuple(offering)))
            for moves in {self.ties[at].moves for at in offering}:
                subsets.add((move, tuple(at for at in offering if self.ties[at].moves == moves)))
        for corner in range(len(CORNERS)):
            for move, ties in sorted(subsets):
                if any(design.picks[corner][at] != move for at in ties):
                    yield Change(frozenset(CORNERS[corner]), _picking(corner, ties, move))
        for users in ((0, 1), (0,), (1,)):
            for source, target in permutations(range(len(design.priority[0])), 2):
                if target != source + 1:  # the same as moving its neighbour up
                    name = design.priority[users[0]][source]
                    yield Change(frozenset(CORNERS), _ranking(users, name, target))


def _picking(corner: int, ties: tuple[int, ...], move: Move) -> Callable[[Design], Design]:
    def apply(design: Design) -> Design:
        picks = list(design.picks)
        picks[corner] = tuple(move if at in ties else it for at, it in enumerate(picks[corner]))
        return replace(design, picks=tuple(picks))

    return apply


def _ranking(users: tuple[int, ...], name: str, rank: int) -> Callable[[Design], Design]:
    def apply(design: Design) -> Design:
        orders = list(design.priority)
        for user in users:
            rest = [other for other in orders[user] if other != name]
            orders[user] = (*rest[:rank], name, *rest[rank:])
        return replace(design, priority=(orders[0], orders[1]))

    return apply
