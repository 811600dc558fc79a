"""Linear programs, solved by HiGHS. Through SciPy it would add half a second to every run."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

Entries = Mapping[tuple[int, int], float]  # by constraint and variable


class SolverError(RuntimeError):
    """The solver gave up, which says nothing about the program."""


class Optimum(NamedTuple):
    cost: float
    values: list[float]
    duals: list[float]


class LinearProgram:
    """Least cost over variables from 0 up, with each row of the matrix between two limits."""

    def __init__(self, entries: Entries, variables: int) -> None:
        ordered = sorted(entries, key=lambda where: where[::-1])
        sizes = Counter(variable for _, variable in ordered)
        self._starts = [0, *accumulate(sizes[variable] for variable in range(variables))]
        self._rows = [row for row, _ in ordered]
        self._factors = [entries[where] for where in ordered]

    def minimise(
        self, costs: Sequence[float], lows: Sequence[float], highs: Sequence[float]
    ) -> Optimum | None:
        """None if the limits cannot be met."""
        import highspy

        model = highspy.HighsLp()
        model.num_row_, model.num_col_ = len(lows), len(costs)
        model.col_cost_, model.row_lower_, model.row_upper_ = list(costs), list(lows), list(highs)
        model.col_lower_, model.col_upper_ = [0.0] * len(costs), [math.inf] * len(costs)
        matrix = model.a_matrix_
        matrix.start_, matrix.index_, matrix.value_ = self._starts, self._rows, self._factors
        solver = highspy.Highs()
        for name, value in (("output_flag", False), ("solver", "simplex"), ("presolve", "on")):
            solver.setOptionValue(name, value)
        solver.passModel(model)
        solver.run()
        status, statuses = solver.getModelStatus(), highspy.HighsModelStatus
        # No program here is unbounded, so "one or the other" is an answer too.
        if status in (statuses.kInfeasible, statuses.kUnboundedOrInfeasible):
            return None
        if status != statuses.kOptimal:
            raise SolverError(f"the linear program's solver failed ({status.name[1:]})")
        found = solver.getSolution()
        return Optimum(solver.getObjectiveValue(), found.col_value, found.row_dual)
