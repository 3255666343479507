"""Gradients from `Core`, against differences of sequential stepping in NumPy."""

import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lowlevel_apps import Boxed, quiet_core, span, variant, warnings_of

import pybraid

from launch import MPI, ROOT
from ranks import on_ranks

START, STEPS = np.array([0.2, 0.7]), 24


class Logistic(pybraid.App):
    """u' = u (p - u), with the second factor taken at u, or at ustop if `lags`."""

    def __init__(self, lags=False):
        self.p, self.lags = 1.5, lags

    def init(self, t):
        return START

    def step(self, u, ustop, fstop, status):
        return u + span(status) * u * (self.p - (ustop if self.lags else u))

    def step_diff(self, u, ustop, u_bar, status):
        h = span(status)
        self.gradient += h * u @ u_bar
        if not self.lags:
            return u_bar * (1 + h * (self.p - 2 * u))
        status.set_ustop_bar(-h * u * u_bar)
        u_bar *= 1 + h * (self.p - ustop)
        return u_bar

    def objective_t(self, u, status):
        return status.get_t() * u @ u

    def objective_t_diff(self, u, f_bar, status):
        return 2 * f_bar * status.get_t() * u

    def postprocess_objective(self, total):
        return np.log(total) + self.p**2

    def postprocess_objective_diff(self, total):
        self.gradient += 2 * self.p
        return 1 / total

    def reset_gradient(self):
        self.gradient = 0.0


def stepped_objective(p, implicit=False, window=(0, 1)):
    u, total, h = START, 0, 1 / STEPS
    for i in range(1, STEPS + 1):
        u = u * (1 + h * p) / (1 + h * u) if implicit else u + h * u * (p - u)
        total += i * h * u @ u * (window[0] <= i * h <= window[1])
    return np.log(total) + p**2


def expected(p=1.5, **keywords):
    ahead, behind = (stepped_objective(p + shift, **keywords) for shift in (1e-5, -1e-5))
    return pytest.approx((stepped_objective(p, **keywords), (ahead - behind) / 2e-5), rel=1e-7)


def adjoint_core(app, comm=None, **chosen):
    core = quiet_core(app, 1.0, STEPS, comm=comm, **chosen)
    core.init_adjoint()
    core.set_abs_tol_adjoint(1e-11)
    return core


def result(core, app, world=None):
    core.drive()
    assert core.converged
    return core.get_objective(), world.allreduce(app.gradient) if world else app.gradient


@settings(max_examples=12)
@given(
    st.fixed_dictionaries(
        {"max_levels": st.integers(1, 4), "cfactor": st.tuples(st.just(-1), st.integers(2, 5))},
        optional={"nrelax": st.just((-1, 0)), "fmg": st.just(()), "storage": st.integers(-2, 1)},
    )
)
def test_gradient_for_drawn_settings(chosen):
    app = Logistic()
    assert result(adjoint_core(app, **chosen), app) == expected()


def test_step_that_depends_on_its_guess():
    """With every point stored, the guess converges to the result, and the step is implicit."""
    app = Logistic(lags=True)
    assert result(adjoint_core(app, storage=0, max_levels=2), app) == expected(implicit=True)


def window_and_later_solves(world):
    app = Logistic()
    core = adjoint_core(app, world, max_levels=3)
    core.set_tstart_objective(0.3)
    core.set_tstop_objective(0.8)
    assert result(core, app, world) == expected(window=(0.3, 0.8))
    app.p, old_gradient = 0.5, app.gradient
    core.set_objective_only(True)
    core.drive()
    assert core.get_objective() == pytest.approx(stepped_objective(0.5, window=(0.3, 0.8)))
    assert app.gradient == old_gradient
    core.set_objective_only(False)
    assert result(core, app, world) == expected(0.5, window=(0.3, 0.8))
    assert 0 <= core.get_rnorm_adjoint() < 1e-11


def failure_and_recovery(world):
    for name in [name for name in vars(Logistic) if "diff" in name or "obj" in name]:
        app = Logistic()
        work, failing = getattr(app, name), [world.rank == world.size - 1]

        def fragile(*arguments, work=work, failing=failing):
            return 1 / 0 if failing[0] else work(*arguments)

        setattr(app, name, fragile)
        core = adjoint_core(app, world, max_levels=2)
        with pytest.raises((ZeroDivisionError, RuntimeError), match="division by zero"):
            core.drive()
        failing[0] = False
        assert result(core, app, world) == expected()


def refusals(world):
    for chosen in ({"periodic": True}, {"refine": True}, {"delta_correction": 1}):
        with pytest.raises(ValueError, match="an adjoint cannot be combined"):
            adjoint_core(Logistic(), world, **chosen).drive()
    core = adjoint_core(Logistic(), world, max_iter=3, abs_tol=1e9)
    assert warnings_of(core.drive) == [pybraid.ConvergenceWarning]
    assert not core.converged and "adjoint residual" in core.message


def everything(world):
    window_and_later_solves(world)
    failure_and_recovery(world)
    refusals(world)


def test_on_three_ranks():
    on_ranks(3, everything)


def test_app_that_frees_its_vectors_loses_none():
    def step_diff(self, u, ustop, u_bar, status):
        status.set_ustop_bar(self.new(np.zeros(3)))
        return self.step(u_bar, None, None, status)

    app = variant(Boxed, step_diff=step_diff)
    with quiet_core(app) as core:
        core.init_adjoint(
            lambda u, status: u.values.sum(),
            lambda u, f_bar, status: app.new(np.full(3, f_bar)),
            reset_gradient=lambda: None,
        )
        core.drive()
        assert core.get_objective() == pytest.approx(2 * sum((16 / 17) ** np.arange(17)))
    assert app.live == 0


@pytest.mark.parametrize(
    ("methods", "kind", "words"),
    [
        ({"objective_t": None}, ValueError, "init_adjoint needs objective_t"),
        ({"step_diff": None}, ValueError, "a gradient needs step_diff"),
        ({"postprocess_objective_diff": None}, ValueError, "needs postprocess_objective_diff"),
        ({"objective_t": lambda self, u, status: u}, TypeError, "must return a real number"),
        ({"step_diff": lambda *arguments: None}, TypeError, "step_diff must return its vector"),
        ({"objective_t_diff": lambda *arguments: 0.0}, ValueError, "turned the shape"),
    ],
)
def test_faulty_app(methods, kind, words):
    with pytest.raises(kind, match=words):
        adjoint_core(variant(Logistic, **methods)).drive()


@pytest.mark.parametrize("name", ["postprocess_objective", "postprocess_objective_diff"])
def test_nan_is_divergence(name):
    core = adjoint_core(variant(Logistic, **{name: lambda self, total: np.nan}))
    assert warnings_of(core.drive) == [pybraid.ConvergenceWarning]
    assert core.diverged and not core.converged


def test_objective_alone_needs_no_derivatives():
    core = adjoint_core(variant(Logistic, step_diff=None, reset_gradient=None))
    core.set_objective_only(True)
    core.drive()
    assert (core.get_objective(), core.get_rnorm_adjoint()) == (
        pytest.approx(stepped_objective(1.5)),
        -1,
    )
    with pytest.raises(ValueError, match="cannot change after the first solve"):
        core.init_adjoint()


def test_example_finds_the_parameter(tmp_path):
    done = MPI.run(2, [sys.executable, ROOT / "examples/fit_lorenz.py"], cwd=tmp_path, timeout=200)
    assert "rho = 28.0000" in done.stdout and "successfully" in done.stdout
