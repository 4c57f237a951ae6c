"""CP-SAT, run so that it repeats itself and so that whole-number scaling never makes a bound too low."""

import math

import numpy as np
from numpy.typing import NDArray
from ortools.sat.python import cp_model

from stream_er.solvers.allowance import Allowance

_WORK_PER_DETERMINISTIC_SECOND = 1_500_000
_START_WORK = 2_000


def maximise(
    model: cp_model.CpModel,
    variables: list[cp_model.IntVar],
    values: NDArray[np.float64],
    allowance: Allowance,
) -> tuple[cp_model.CpSolver | None, float]:
    """Maximises the sum of values times variables. Returns the solver if it holds a solution, and a bound.

    Values are scaled by a power of two and rounded up, so the bound holds for the true values too.
    """
    total = float(np.abs(values).sum())
    whole = total < 2**50 and np.array_equal(values, np.rint(values))
    exponent = 0 if whole else 50 - math.frexp(total)[1]
    scaled = np.ceil(np.ldexp(values, exponent)).astype(np.int64)
    model.maximize(cp_model.LinearExpr.weighted_sum(variables, scaled.tolist()))
    if not allowance.work:
        return None, math.inf

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.random_seed = 0
    solver.parameters.catch_sigint_signal = False
    solver.parameters.absolute_gap_limit = 0
    solver.parameters.linearization_level = 2
    solver.parameters.cp_model_presolve = False
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    solver.parameters.max_time_in_seconds = allowance.seconds
    if allowance.seconds == math.inf:
        solver.parameters.max_deterministic_time = allowance.work / _WORK_PER_DETERMINISTIC_SECOND
    status = solver.solve(model)
    allowance.spend(_START_WORK + solver.deterministic_time * _WORK_PER_DETERMINISTIC_SECOND)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, math.inf
    return solver, math.ldexp(solver.best_objective_bound, -exponent)
