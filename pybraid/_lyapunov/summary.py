"""From a finished survey to its spectrum, and the doubts about it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pybraid._lyapunov.analysis import Survey
from pybraid._lyapunov.benettin import SAFE_SPREAD
from pybraid._lyapunov.statistics import Batches
from pybraid._mgrit.iteration import Fault
from pybraid._mgrit.messages import FAULTS, counted
from pybraid._model.settings import Settings
from pybraid._model.spectrum import Spectrum, SpectrumSettings
from pybraid._model.types import Array

RESOLVED_SPREAD = 30  # in one step; rounding is at e⁻³⁶
UNSETTLED = 1e-2


def conclude(survey: Survey, settings: Settings, failure: str | None = None) -> Spectrum:
    """Collective. `failure` is that of MGRIT."""
    failure = failure or _failure(survey)
    if failure:
        survey.growth[:] = np.nan
    request, grid = survey.request, survey.task.grid
    durations = np.diff(grid.times_at(request.batch_edges))
    batches = Batches(survey.growth_between(request.batch_edges), durations)
    order = np.argsort(-batches.exponents, kind="stable")  # near ties can come out reversed
    finite_edges = grid.times_at(request.finite_edges)
    finite = survey.growth_between(request.finite_edges) / np.diff(finite_edges)[:, np.newaxis]
    backward, covariant, covariant_error = _vectors(survey, has_failed=bool(failure))
    transient = grid.time(request.first) - grid.start
    spectrum = Spectrum(
        converged=not failure,
        message=failure or _success(survey, settings),
        exponents=batches.exponents[order],
        standard_error=batches.standard_error[order],
        kaplan_yorke=batches.kaplan_yorke,
        kaplan_yorke_error=batches.kaplan_yorke_error,
        finite_edges=finite_edges,
        finite_exponents=finite[:, order],
        mismatch=survey.mismatch,
        overlap=survey.overlap,
        settings=SpectrumSettings(
            grid.steps, settings.method, request.rank, transient, settings.levels
        ),
        t=survey.keeper.t,
        y=survey.keeper.y.reshape(-1, *survey.task.y0.shape).copy(),
        backward=None if backward is None else backward[:, order],
        covariant=None if covariant is None else covariant[:, order],
        covariant_error=None if covariant_error is None else covariant_error[:, order],
        _subject=survey.subject,
        _communicator=survey.task.communicator,
    )
    return spectrum if failure else _with_dimension_explained(spectrum, survey.task.y0.size)


def doubts(survey: Survey, spectrum: Spectrum) -> list[str]:
    """Collective. What the user should be warned of."""
    if not spectrum.converged:
        return [spectrum.message]
    return [doubt for doubt in (_lost_digits(survey), _unsettled(survey, spectrum)) if doubt]


def _vectors(survey: Survey, has_failed: bool) -> tuple[Array | None, Array | None, Array | None]:
    keeper, wanted = survey.keeper, survey.request.vectors
    shape = (*keeper.backward.shape[:2], *survey.task.y0.shape)
    backward = np.full(shape, np.nan) if has_failed else keeper.backward.reshape(shape)
    if wanted != "covariant":
        return backward if wanted else None, None, None
    if has_failed:
        return backward, backward, np.full(shape[:2], np.nan)
    covariant, error = keeper.covariant()
    return backward, covariant.reshape(shape), error


def _with_dimension_explained(spectrum: Spectrum, dimension: int) -> Spectrum:
    if not math.isnan(spectrum.kaplan_yorke):
        return spectrum
    if len(spectrum.exponents) == dimension:  # volumes do not shrink
        return replace(spectrum, kaplan_yorke=float(dimension), kaplan_yorke_error=0.0)
    reason = "The dimension is unknown: the sum of the exponents is not negative. Raise the rank."
    return replace(spectrum, message=f"{spectrum.message} {reason}")


def _success(survey: Survey, settings: Settings) -> str:
    request, grid = survey.request, survey.task.grid
    source = "stepping" if settings.levels == 1 else "MGRIT"
    return (
        f"Found {counted(request.rank, 'exponent')} from t = {grid.time(request.first):.6g} to "
        f"{grid.stop:.6g}, on a trajectory by {source}."
    )


def _failure(survey: Survey) -> str | None:
    task, failure = survey.task, survey.failure
    remedy = f"Unless this is a blow-up of the solution itself, use {task.problem._finer}."
    if failure is None:
        ceiling = task.problem._ceiling(task.y0, survey.last_sizes)
        return f"Failed: the states run away. {remedy}" if survey.last_sizes[-1] > ceiling else None
    start, stop = task.grid.times(range(failure.step, failure.step + 2))
    fault = Fault(failure.fault)
    if fault == Fault.NO_TANGENT and (survey.request.interval or 1) > 1:
        remedy = "The vectors may have overflowed: lower orthonormalize_every, or leave it out."
    with task.communicator.failing_together():
        suspicion = (
            task.problem._suspicion(fault != Fault.OVERFLOW) if task.communicator.rank == 0 else ""
        )
    step = f"the step of {stop - start:.3g} from t = {start:.6g}"
    return task.communicator.broadcast(
        f"Failed: {step} {FAULTS[fault]}. {remedy} {suspicion}".strip()
    )


def _lost_digits(survey: Survey) -> str | None:
    interval, digits = survey.request.interval or 1, min(survey.spread / math.log(10), 16)
    if np.isinf(survey.growth).any():
        digits = 16
    if interval > 1 and digits > SAFE_SPREAD / math.log(10):
        return (
            f"The interval of {interval} steps between orthonormalisations is too long: the last "
            f"vectors lose up to {digits:.0f} digits in it, so their exponents may be wrong. "
            "Lower orthonormalize_every, or leave it out."
        )
    if digits > RESOLVED_SPREAD / math.log(10):
        return (
            "A single step shrinks the last vectors to rounding errors, so their exponents mean "
            "only that they are very negative. Use more steps, or a lower rank."
        )
    return None


def _unsettled(survey: Survey, spectrum: Spectrum) -> str | None:
    """Equal exponents never settle, so only times in a transient's length of the end count."""
    if spectrum.covariant_error is None:
        return None
    stop, margin = survey.task.grid.stop, spectrum.settings.transient
    late = spectrum.t[(spectrum.covariant_error > UNSETTLED).any(axis=1)]
    late = late[late > stop - min(margin, (stop - spectrum.finite_edges[0]) / 2) + 1e-9 * margin]
    earliest = min(survey.task.communicator.all_gather(late.min(initial=math.inf)))
    if earliest == math.inf:
        return None
    return (
        f"From t = {earliest:.6g}, the covariant vectors are too near the end of the span to have "
        "settled; see covariant_error. Extend the span beyond the last of the times."
    )
