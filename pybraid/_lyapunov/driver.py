"""Choosing where the trajectory comes from, and running the survey along it."""

from dataclasses import replace
from functools import partial

import numpy as np

from pybraid._lyapunov.analysis import Survey
from pybraid._lyapunov.mgrit_trajectory import FEWEST_RANKS, multigrid_is_cheaper, survey_window
from pybraid._lyapunov.options import Request, checked_request
from pybraid._lyapunov.sequential_trajectory import survey_by_stepping
from pybraid._lyapunov.summary import conclude
from pybraid._mgrit.driver import Run
from pybraid._mgrit.history import History
from pybraid._mgrit.tuning.memory import Room, room_of
from pybraid._mgrit.tuning.planner import Plan, Planner
from pybraid._mgrit.window import Position, Task
from pybraid._model.result import Result
from pybraid._model.settings import Given
from pybraid._model.spectrum import Spectrum

MARKED_BASES = 32  # that a slice holds for mending, and for work
SOLVE_JOIN_TOL = 1e-2  # about what the cycle's vectors meet where Δ is deferred


def analyse(task: Task, request: Request, given: Given, gathers: bool) -> tuple[Survey, Spectrum]:
    """Collective."""
    planner = Planner(
        task.problem, task.grid, room_of(task.communicator, task.problem.dimension, 0)
    )
    with task.communicator.failing_together():
        planner.draft(given)
        stepping = planner.draft({**given, "levels": 1, "window": 1})
        _require_room(planner.room, request, gathers)
    plan = _multigrid_plan(task, planner, request, given)
    rank = request.rank if plan is None else plan.settings.rank
    # Unit vectors or waves could lie in a subspace that the flow never leaves.
    basis = np.random.default_rng(0).standard_normal((rank, task.y0.size))
    survey = Survey(task, stepping, request, basis[: request.rank])
    if plan is None:
        survey_by_stepping(survey)
        return survey, conclude(survey, stepping)
    start = Position(0, task.y0.ravel(), basis)
    run = Run(task, planner, plan, start, History(), task.grid.steps, None, None)
    result = _followed(run, survey)
    assert result.spectrum is not None
    return survey, result.spectrum


def keywords_for_spectrum(given: Given, resume: bool = False) -> Given:
    """A basis of full rank is a set of Lyapunov vectors only if it is evolved."""
    if resume:
        raise ValueError("lyapunov needs the whole span in one run, and so cannot go with resume")
    if given.get("rank") == 0:
        raise ValueError("lyapunov needs a rank of 1 or more")
    return given if given.get("relax_vectors") else {"coarse_vectors": True, **given}


def solve_with_spectrum(run: Run) -> Result:
    """Collective. The exponents and the backward vectors of the Δ correction's own basis."""
    task, settings = run.task, run.plan.settings
    request = checked_request(
        task.problem, task.grid, settings.rank or None, vectors="backward", join_tol=SOLVE_JOIN_TOL
    )
    _require_room(run.planner.room, request, gathers=False)
    return _followed(run, Survey(task, settings, request, task.problem._basis(request.rank)))


def _followed(run: Run, survey: Survey) -> Result:
    run.follower = partial(survey_window, survey)
    result = run.to_the_end()
    failure = None if result.converged else result.message
    return replace(result, spectrum=conclude(survey, result.settings, failure))


def _multigrid_plan(task: Task, planner: Planner, request: Request, given: Given) -> Plan | None:
    """None if the trajectory is to be stepped."""
    communicator, is_open = task.communicator, "levels" not in given
    if given.get("levels") == 1 or (is_open and communicator.size < FEWEST_RANKS):
        return None
    given = keywords_for_spectrum(given)
    plan = planner.choose(given, 0, task.y0.ravel(), communicator)
    if plan.settings.rank < request.rank:
        plan = planner.choose({**given, "rank": request.rank}, 0, task.y0.ravel(), communicator)
    if plan.settings.levels == 1:
        return None
    share = task.problem._state_share(request.rank, task.grid.longest_step)
    is_cheaper = multigrid_is_cheaper(plan.settings, request.rank, share, communicator.size)
    return plan if is_cheaper or not is_open else None


def _require_room(room: Room, request: Request, gathers: bool) -> None:
    basis, kept = (1 + request.rank) * room.dimension, len(request.kept)
    numbers: float = MARKED_BASES * basis + 4 * len(request.edges) * request.rank
    numbers += kept * basis * (4 / room.ranks + 2 * gathers)
    if request.vectors == "covariant" or room.ranks > 1:
        numbers += (len(request.edges) + 2 * kept) * request.rank**2 / room.ranks
    room.require_vectors(request.rank, kept, 8 * numbers)
