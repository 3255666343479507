"""From a finished analysis to its spectrum, its message and its warnings."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pybraid._lyapunov.analysis import Analysis
from pybraid._lyapunov.benettin import SAFE_SPREAD
from pybraid._lyapunov.statistics import Batches
from pybraid._mgrit.messages import FAULTS
from pybraid._model.convergence import counted
from pybraid._model.coordinates import Coordinates
from pybraid._model.settings import Settings
from pybraid._model.spectrum import Spectrum, SpectrumSettings
from pybraid._model.types import Array
from pybraid._native.core import Fault

RESOLVED_SPREAD = 30  # in one step; rounding is at e⁻³⁶
UNCONVERGED_SINE = 1e-2
UNRELIABLE_SHARE = 2e-3  # of the finite differences; a trajectory may graze a kink now and then


def spectrum_of(analysis: Analysis, settings: Settings, failure: str | None = None) -> Spectrum:
    """Collective. `failure` is MGRIT's message, if MGRIT has failed."""
    failure = failure or _failure(analysis)
    if failure:
        analysis.growth[:] = np.nan
    options, grid = analysis.options, analysis.task.grid
    durations = np.diff(grid.times_at(options.batch_edges))
    batches = Batches(analysis.growth_between(options.batch_edges), durations)
    order = np.argsort(-batches.exponents, kind="stable")  # near ties can come out reversed
    finite_edges = grid.times_at(options.finite_edges)
    finite = analysis.growth_between(options.finite_edges) / np.diff(finite_edges)[:, np.newaxis]
    backward, covariant, covariant_error = _vectors(analysis, has_failed=bool(failure))
    transient = grid.time(options.first) - grid.start
    spectrum = Spectrum(
        converged=not failure,
        message=failure or _success(analysis, settings),
        exponents=batches.exponents[order],
        standard_error=batches.standard_error[order],
        kaplan_yorke=batches.kaplan_yorke,
        kaplan_yorke_error=batches.kaplan_yorke_error,
        finite_edges=finite_edges,
        finite_exponents=finite[:, order],
        mismatch=analysis.mismatch,
        overlap=analysis.overlap,
        settings=SpectrumSettings(
            grid.steps, settings.method, options.rank, transient, settings.levels
        ),
        t=analysis.vectors.t,
        y=analysis.vectors.y.reshape(-1, *analysis.task.y0.shape).copy(),
        backward=None if backward is None else backward[:, order],
        covariant=None if covariant is None else covariant[:, order],
        covariant_error=None if covariant_error is None else covariant_error[:, order],
        _communicator=analysis.task.communicator,
    )
    return spectrum if failure else _with_dimension_explained(spectrum, analysis.task.y0.size)


def spectrum_for_user(spectrum: Spectrum, coordinates: Coordinates) -> Spectrum:
    times = {name: coordinates.times(getattr(spectrum, name)) for name in ("t", "finite_edges")}
    states = {
        name: coordinates.user_states(values)
        for name in ("y", "backward", "covariant")
        if (values := getattr(spectrum, name)) is not None
    }
    fields: dict[str, Any] = times | states
    return replace(spectrum, message=coordinates.user_text(spectrum.message), **fields)


def warnings_about(analysis: Analysis, spectrum: Spectrum) -> list[str]:
    """Collective."""
    if not spectrum.converged:
        return [spectrum.message]
    messages = unreliable_differences(analysis), _lost_digits(analysis)
    return [each for each in (*messages, _unconverged_vectors(analysis, spectrum)) if each]


def _vectors(
    analysis: Analysis, has_failed: bool
) -> tuple[Array | None, Array | None, Array | None]:
    vectors, wanted = analysis.vectors, analysis.options.vectors
    shape = (*vectors.backward.shape[:2], *analysis.task.y0.shape)
    backward = np.full(shape, np.nan) if has_failed else vectors.backward.reshape(shape)
    if wanted != "covariant":
        return backward if wanted else None, None, None
    if has_failed:
        return backward, backward, np.full(shape[:2], np.nan)
    covariant, error = vectors.covariant()
    return backward, covariant.reshape(shape), error


def _with_dimension_explained(spectrum: Spectrum, dimension: int) -> Spectrum:
    if not math.isnan(spectrum.kaplan_yorke):
        return spectrum
    if len(spectrum.exponents) == dimension:  # volumes do not shrink
        return replace(spectrum, kaplan_yorke=float(dimension), kaplan_yorke_error=0.0)
    reason = "The dimension is unknown: the sum of the exponents is not negative. Raise the rank."
    return replace(spectrum, message=f"{spectrum.message} {reason}")


def _success(analysis: Analysis, settings: Settings) -> str:
    options, grid = analysis.options, analysis.task.grid
    source = "stepping" if settings.levels == 1 else "MGRIT"
    found = (
        f"Found {counted(options.rank, 'exponent')} from t = {grid.time(options.first):.6g} to "
        f"{grid.stop:.6g}, on a trajectory by {source}."
    )
    return f"{found} {unreliable_differences(analysis) or ''}".strip()


def _failure(analysis: Analysis) -> str | None:
    task, failure = analysis.task, analysis.failure
    finer = task.system.dynamics.instability_remedy
    remedy = f"Unless this is a blow-up of the solution itself, use {finer}."
    if failure is None:
        ceiling = task.system.dynamics.bound(analysis.last_sizes)
        return (
            f"Failed: the states run away. {remedy}" if analysis.last_sizes[-1] > ceiling else None
        )
    start, stop = task.grid.times(range(failure.step, failure.step + 2))
    fault = Fault(failure.fault)
    if fault == Fault.NO_TANGENT and (analysis.options.interval or 1) > 1:
        remedy = "The vectors may have overflowed: lower orthonormalize_every, or leave it out."
    with task.communicator.failing_together():
        task.system.propagators.raise_rejection(start, stop)
        suspicion = (
            task.system.propagators.diagnose(fault != Fault.OVERFLOW)
            if task.communicator.rank == 0
            else ""
        )
    step = f"the step of {stop - start:.3g} from t = {start:.6g}"
    return task.communicator.broadcast(
        f"Failed: {step} {FAULTS[fault]}. {remedy} {suspicion}".strip()
    )


def unreliable_differences(analysis: Analysis) -> str | None:
    share = analysis.unreliable_steps / (analysis.task.grid.steps - analysis.options.first)
    if share <= UNRELIABLE_SHARE:
        return None
    return (
        f"The exponents may be wrong: {share:.1%} of the finite differences depend on the length "
        "or the side of their step, as they do where f jumps, has a kink or is computed to few "
        "digits. Give the derivative: jac or jvp, or the tangent of a Stepper."
    )


def _lost_digits(analysis: Analysis) -> str | None:
    interval, digits = analysis.options.interval or 1, min(analysis.spread / math.log(10), 16)
    if np.isinf(analysis.growth).any():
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


def _unconverged_vectors(analysis: Analysis, spectrum: Spectrum) -> str | None:
    """The vectors of equal exponents never converge, so only times near the end count."""
    if spectrum.covariant_error is None:
        return None
    stop, margin = analysis.task.grid.stop, spectrum.settings.transient
    late = spectrum.t[(spectrum.covariant_error > UNCONVERGED_SINE).any(axis=1)]
    late = late[late > stop - min(margin, (stop - spectrum.finite_edges[0]) / 2) + 1e-9 * margin]
    earliest = min(analysis.task.communicator.all_gather(late.min(initial=math.inf)))
    if earliest == math.inf:
        return None
    return (
        f"From t = {earliest:.6g}, the covariant vectors are too near the end of the span to have "
        "converged; see covariant_error. Extend the span beyond the last of the times."
    )
