"""tieline's conic solver behind cvxpy's interface."""

import time
from typing import Any

import cvxpy.settings as keys
import numpy as np
from cvxpy.constraints import SOC
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from scipy import sparse

from . import _native
from ._errors import SettingError

OPTIONS = {"gap", "time_limit", "node_limit", "threads"}
STATUSES = {
    "optimal": keys.OPTIMAL,
    "nearly_optimal": keys.OPTIMAL_INACCURATE,
    "infeasible": keys.INFEASIBLE,
    "unbounded": keys.UNBOUNDED,
}


class Tieline(ConicSolver):  # type: ignore[misc, unused-ignore]
    MIP_CAPABLE = True
    SUPPORTED_CONSTRAINTS = MI_SUPPORTED_CONSTRAINTS = (*ConicSolver.SUPPORTED_CONSTRAINTS, SOC)

    def name(self) -> str:
        return "TIELINE"

    def import_solver(self) -> None:
        """It came with this module."""

    def cite(self, data: Any) -> str:
        return f"@misc{{tieline, title = {{tieline}}, note = {{Version {_native.__version__}}}}}"

    # cvxpy keeps its compiled problem, and our warm start, only while the solver stays equal.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tieline)

    def __hash__(self) -> int:
        return hash(self.name())

    def apply(self, problem: Any) -> tuple[dict[str, Any], Any]:
        data, inverse = super().apply(problem)
        data[keys.OFFSET] = inverse[keys.OFFSET]
        data[keys.BOOL_IDX] = [int(index[0]) for index in problem.x.boolean_idx]
        data[keys.INT_IDX] = [int(index[0]) for index in problem.x.integer_idx]
        return data, inverse

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> tuple[_native.Answer, float, Any]:
        options = {key: own for key, own in solver_opts.items() if key != "use_quad_obj"}
        if unknown := options.keys() - OPTIONS:
            raise SettingError(f"the option {min(unknown)} is none of {sorted(OPTIONS)}")
        started, cache = time.perf_counter(), {} if solver_cache is None else solver_cache
        program, kept = _program(data)
        answer = program.solve(cache.get(self.name()) if warm_start else None, **options)
        cache[self.name()] = answer
        point = None
        if answer.x is not None:
            duals = None if answer.z is None else np.zeros(len(kept))
            if duals is not None:
                duals[kept] = answer.z
            point = np.array(answer.x), float(data[keys.C] @ answer.x), duals
        return answer, time.perf_counter() - started, point

    def invert(self, solution: Any, inverse_data: Any) -> Any:
        answer, seconds, point = solution
        extra = {"status": answer.status, "bound": answer.bound, "nodes": answer.nodes}
        stats = {
            keys.SOLVE_TIME: seconds,
            keys.NUM_ITERS: answer.iterations,
            keys.EXTRA_STATS: extra,
        }
        if point is None:
            return failure_solution(STATUSES.get(answer.status, keys.SOLVER_ERROR), stats)
        x, cost, z = point
        duals: dict[int, Any] = {}
        if z is not None:
            zeros = inverse_data[self.DIMS].zero
            for part, kind in ((z[:zeros], self.EQ_CONSTR), (z[zeros:], self.NEQ_CONSTR)):
                extract = utilities.extract_dual_value
                duals |= utilities.get_dual_values(part, extract, inverse_data[kind])
        is_limit = answer.status != "numerical_trouble"
        status = STATUSES.get(
            answer.status, keys.USER_LIMIT if is_limit else keys.OPTIMAL_INACCURATE
        )
        primal = {inverse_data[self.VAR_ID]: x}
        return Solution(status, cost + inverse_data[keys.OFFSET], primal, duals, stats)


def _program(data: Any) -> tuple[_native.Program, Any]:
    """The program, and which of cvxpy's rows it has: not the inequalities with an infinite limit."""
    a, b, dims = sparse.csr_array(data[keys.A]), data[keys.B], data[ConicSolver.DIMS]
    linear, booleans = dims.zero + dims.nonneg, data[keys.BOOL_IDX]
    kept: Any = np.ones(len(b), dtype=bool)
    kept[dims.zero : linear] = b[dims.zero : linear] != np.inf
    a, b, linear = a[kept], b[kept], int(kept[:linear].sum())
    chosen = sparse.csr_array(sparse.identity(a.shape[1]))[booleans]
    a = sparse.vstack([a[:linear], -chosen, chosen, a[linear:]], format="csr")
    b = np.concatenate([b[:linear], np.zeros(len(booleans)), np.ones(len(booleans)), b[linear:]])
    program = _native.Program(
        (data[keys.C].tolist(), float(data[keys.OFFSET])),
        (a.indptr.tolist(), a.indices.tolist(), a.data.tolist()),
        b.tolist(),
        (dims.zero, linear - dims.zero + 2 * len(booleans), dims.soc),
        booleans + data[keys.INT_IDX],
    )
    return program, kept
