import cvxpy as cp
import numpy as np
import pytest

import tieline


def random_problem(seed, integers):
    """Some are infeasible, and of the continuous ones some are unbounded."""
    rng = np.random.default_rng(seed)
    x, rows = cp.Variable(6), []
    if integers:
        whole, flags = cp.Variable(3, integer=True), cp.Variable(2, boolean=True)
        x = cp.hstack([cp.Variable(1), whole, flags])
        rows += [cp.abs(x) <= 6]
    point = rng.normal(size=6)
    for _ in range(rng.integers(1, 5)):
        a, c = rng.normal(size=(rng.integers(2, 6), 6)), 0.4 * rng.normal(size=6)
        radius = np.linalg.norm(a @ point) - c @ point + rng.uniform(-2, 3)
        rows.append(cp.SOC(c @ x + radius, a @ x))
    rows += [rng.normal(size=(2, 6)) @ (x - point) <= 1, rng.normal(size=6) @ (x - point) == 0]
    sense = cp.Maximize if seed % 3 == 0 else cp.Minimize
    square = 0.3 * cp.sum_squares(x) if seed % 3 == 1 else 0
    return cp.Problem(sense(rng.normal(size=6) @ x + 5 + square), rows)


def duals(problem):
    parts = (own.dual_value for own in problem.constraints)
    parts = (part for own in parts for part in (own if isinstance(own, list) else [own]))
    return np.concatenate([np.ravel(part) for part in parts])


def test_socps_agree_with_clarabel():
    statuses = set()
    for seed in range(80):
        ours, theirs = random_problem(seed, False), random_problem(seed, False)
        ours.solve(solver=tieline.cvxpy_solver())
        theirs.solve(solver="CLARABEL")
        assert ours.status == theirs.status.removesuffix("_inaccurate"), seed
        assert ours.value == pytest.approx(theirs.value, rel=1e-6, abs=1e-6), seed
        if ours.status == "optimal":
            assert duals(ours) == pytest.approx(duals(theirs), rel=1e-2, abs=2e-3), seed
        statuses.add(ours.status)
    assert statuses == {"optimal", "infeasible", "unbounded"}


def test_misocps_agree_with_scip():
    statuses = set()
    for seed in range(40):
        ours, theirs = random_problem(seed, True), random_problem(seed, True)
        ours.solve(solver=tieline.cvxpy_solver())
        theirs.solve(solver="SCIP")
        assert ours.status == theirs.status, seed
        assert ours.value == pytest.approx(theirs.value, rel=1e-4, abs=1e-4), seed
        statuses.add(ours.status)
    assert statuses == {"optimal", "infeasible"}


def test_a_changed_parameter_starts_warm():
    rng = np.random.default_rng(1)
    x, b = cp.Variable(20), cp.Parameter(30, value=rng.normal(size=30))
    problem = cp.Problem(cp.Minimize(cp.norm(rng.normal(size=(30, 20)) @ x - b)), [x >= 0])
    problem.solve(solver=tieline.cvxpy_solver())
    b.value = b.value + 1e-3 * rng.normal(size=30)
    warm = problem.solve(solver=tieline.cvxpy_solver()), problem.solver_stats.num_iters
    cold = problem.solve(solver=tieline.cvxpy_solver(), warm_start=False)
    assert warm[0] == pytest.approx(cold, rel=1e-6) and warm[1] < problem.solver_stats.num_iters


def test_odd_problems_and_options():
    x, solver = cp.Variable(2, bounds=[1, 4]), tieline.cvxpy_solver()
    limits = x <= [np.inf, 3]
    assert cp.Problem(cp.Maximize(cp.sum(x)), [limits]).solve(solver=solver) == pytest.approx(7)
    assert limits.dual_value == pytest.approx([0, 1], abs=1e-6)
    assert cp.Problem(cp.Minimize(cp.Variable())).solve(solver=solver) == -np.inf
    with pytest.raises(cp.SolverError):
        cp.Problem(cp.Minimize(cp.sum(cp.exp(x)))).solve(solver=solver)
    with pytest.raises(tieline.SettingError, match="mip_gap"):
        cp.Problem(cp.Minimize(cp.sum(x))).solve(solver=solver, mip_gap=0.1)
