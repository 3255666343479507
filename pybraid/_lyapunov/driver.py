"""Choosing where the trajectory comes from, and running the analysis along it."""

from dataclasses import replace
from functools import partial

import numpy as np

from pybraid._lyapunov.analysis import Analysis
from pybraid._lyapunov.batched_tangents import can_batch_tangents, window_callback
from pybraid._lyapunov.mgrit_trajectory import FEWEST_RANKS, analyse_window, mgrit_is_cheaper
from pybraid._lyapunov.options import LyapunovOptions
from pybraid._lyapunov.sequential_trajectory import analyse_by_stepping
from pybraid._lyapunov.summary import spectrum_of
from pybraid._mgrit.driver import Run
from pybraid._mgrit.history import History
from pybraid._mgrit.tuning.memory import MemoryBudget, memory_budget
from pybraid._mgrit.tuning.planner import Plan, Planner
from pybraid._mgrit.window import Position, Task
from pybraid._model.result import Result
from pybraid._model.settings import FASTEST, Given
from pybraid._model.spectrum import Spectrum
from pybraid._model.types import Array

CHECKPOINT_BASES = 32  # that a slice holds for its correction, and as work space
# Relative. The Jacobian may change over a tiny share of an entry, as about a large offset.
TRAJECTORY_TOL = 1e-11


def analyse(
    task: Task, options: LyapunovOptions, given: Given, gathers: bool
) -> tuple[Analysis, Spectrum]:
    """Collective."""
    planner = Planner(
        task.system, task.grid, memory_budget(task.communicator, task.system.dimension, 0)
    )
    with task.communicator.failing_together():
        planner.draft(given)
        stepping = planner.draft({**given, "levels": 1, "window": 1})
        _require_memory(planner.memory, options, gathers)
    if can_batch_tangents(task.system, stepping, options.rank):
        analysis = Analysis(task, stepping, options, _first_basis(task, options.rank))
        return analysis, _analyse_in_batches(analysis, planner, given)
    plan = _mgrit_plan(task, planner, options, given)
    basis = _first_basis(task, options.rank if plan is None else plan.settings.rank)
    analysis = Analysis(task, stepping, options, basis[: options.rank])
    if plan is None:
        analyse_by_stepping(analysis)
        return analysis, spectrum_of(analysis, stepping)
    start = Position(0, task.y0.ravel(), basis)
    run = Run(task, planner, plan, start, History(), task.grid.steps, None, None)
    result = _solve_and_analyse(run, analysis)
    assert result.spectrum is not None
    return analysis, result.spectrum


def _first_basis(task: Task, rank: int) -> Array:
    """Unit vectors or waves could lie in a subspace that the flow never leaves."""
    return np.random.default_rng(0).standard_normal((rank, task.y0.size))


def _analyse_in_batches(analysis: Analysis, planner: Planner, given: Given) -> Spectrum:
    task = analysis.task
    start = Position(0, task.y0.ravel(), np.empty((0, task.y0.size)))
    given = given if "levels" in given else {**given, FASTEST: True}
    if not given.keys() & {"tol", "tol_is_relative"}:
        given = {**given, "tol": TRAJECTORY_TOL, "tol_is_relative": True}
    plan = planner.choose(given, 0, start.state, task.communicator)
    run = Run(task, planner, plan, start, History(), 1, window_callback(analysis), None)
    result = run.to_the_end()
    return spectrum_of(analysis, result.settings, None if result.converged else result.message)


def keywords_for_spectrum(given: Given) -> Given:
    """The Δ basis holds Lyapunov vectors only if it is evolved, even at full rank."""
    if given.get("rank") == 0:
        raise ValueError("lyapunov needs a rank of 1 or more")
    return given if given.get("relax_vectors") else {"coarse_vectors": True, **given}


def analyse_solve(run: Run, options: LyapunovOptions) -> tuple[Analysis, Result]:
    """Collective. The exponents and the backward vectors of the Δ correction's own basis."""
    task, settings = run.task, run.plan.settings
    _require_memory(run.planner.memory, options, gathers=False)
    analysis = Analysis(task, settings, options, task.system.dynamics.initial_basis(options.rank))
    return analysis, _solve_and_analyse(run, analysis)


def _solve_and_analyse(run: Run, analysis: Analysis) -> Result:
    run.observer = partial(analyse_window, analysis)
    result = run.to_the_end()
    failure = None if result.converged else result.message
    return replace(result, spectrum=spectrum_of(analysis, result.settings, failure))


def _mgrit_plan(
    task: Task, planner: Planner, options: LyapunovOptions, given: Given
) -> Plan | None:
    """None if the trajectory is to be stepped."""
    communicator, may_choose = task.communicator, "levels" not in given
    if given.get("levels") == 1 or (may_choose and communicator.size < FEWEST_RANKS):
        return None
    given = keywords_for_spectrum(given)
    plan = planner.choose(given, 0, task.y0.ravel(), communicator)
    if plan.settings.rank < options.rank:
        plan = planner.choose({**given, "rank": options.rank}, 0, task.y0.ravel(), communicator)
    if plan.settings.levels == 1:
        return None
    share = task.system.propagators.state_share(options.rank, task.grid.longest_step)
    is_cheaper = mgrit_is_cheaper(plan.settings, options.rank, share, communicator.size)
    return plan if is_cheaper or not may_choose else None


def _require_memory(memory: MemoryBudget, options: LyapunovOptions, gathers: bool) -> None:
    basis, kept = (1 + options.rank) * memory.dimension, len(options.kept)
    numbers: float = CHECKPOINT_BASES * basis + 4 * len(options.edges) * options.rank
    numbers += kept * basis * (4 / memory.ranks + 2 * gathers)
    if options.vectors == "covariant" or memory.ranks > 1:
        numbers += (len(options.edges) + 2 * kept) * options.rank**2 / memory.ranks
    memory.require_vectors(options.rank, kept, 8 * numbers)
