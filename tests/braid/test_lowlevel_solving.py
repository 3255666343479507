"""Solves on one rank, against closed forms and XBraid's recorded results."""

import json
import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lowlevel_apps import (
    Box,
    Boxed,
    Decay,
    Lorenz,
    Recording,
    decay_error,
    quiet_core,
    solved,
    span,
    variant,
    warnings_of,
)

import pybraid
from pybraid import ConvergenceWarning

from conformance.check import close
from launch import ROOT

LINES = (ROOT / "tests/conformance/cases.jsonl").read_text().splitlines()
RECORDED = {case["arguments"]: case for case in map(json.loads, LINES)}


def test_xbraids_first_example():
    class Ex01(pybraid.App):
        def init(self, t):
            return 0.456 if t else 1.0

        def step(self, u, ustop, fstop, status):
            return u / (1 + span(status))

    core = solved(Ex01(), 5, 10, max_levels=2, abs_tol=1e-6)
    assert (core.converged, core.get_num_iter(), core.get_nlevels()) == (True, 4, 2)
    assert core.get_rnorms() == pytest.approx([-1, 2.845538e-02, 8.621939e-04, 0], rel=1e-6)
    assert core.get_rnorms(2).tolist() == core.get_rnorms()[:2].tolist()
    assert core.get_rnorms(-3).tolist() == core.get_rnorms()[[2, 3, 3]].tolist()


class Heat(Recording):
    """The forced heat equation of tests/conformance/driver.c, on its interior points."""

    x = np.linspace(0, np.pi, 33)[1:-1]
    laplacian = (np.eye(31, k=1) + np.eye(31, k=-1) - 2 * np.eye(31)) / x[0] ** 2
    rates, modes = np.linalg.eigh(laplacian)

    def init(self, t):
        return np.cos(7 * t + 5 * np.arange(1, 32)) if t else np.sin(self.x)

    def source(self, status):
        wave = math.cos(np.pi * status.get_tstop())
        return span(status) * (np.sin(self.x) * wave + np.sin(3 * self.x))

    def step(self, u, ustop, fstop, status):
        u += self.source(status) + (0 if fstop is None else fstop)
        return self.modes @ (u @ self.modes / (1 - span(status) * self.rates))

    def defect(self, u, ustop, status):
        return ustop - u - span(status) * (self.laplacian @ ustop) - self.source(status)


def graded(lower, upper):
    fraction = np.arange(lower, upper + 1) / 256
    return fraction * (1 + fraction)


HEAT_CASES = {
    "levels=1": {"max_levels": 1},
    "levels=2 nrelax=0 tol=1e-8": {"max_levels": 2, "nrelax": (-1, 0)},
    "weight=1.3 tol=1e-8": {"crelax_wt": (-1, 1.3)},
    "fmg=1 vcycles=2 skip=0 m=4 tol=1e-8": dict(fmg=(), nfmg_vcyc=2, skip=0, cfactor=(-1, 4)),
    "mincoarse=20 maxiter=3": {"min_coarse": 20, "max_iter": 3},
    "seq=1 tol=1e-8": {"seq_soln": True},
    "graded=1 m=4 tol=1e-8": {"time_grid": graded, "cfactor": (-1, 4)},
    "residual=1 tol=1e-8": {"residual": Heat().defect},
}


def assert_as_recorded(core, app, last, case):
    assert (core.get_nlevels(), core.get_num_iter()) == (case["levels"], case["iterations"])
    assert len(app.seen) == case["points"]
    assert close(core.get_rnorms(), case["residuals"], 2e-11)
    assert close(last, case["last"], 1e-8)


@pytest.mark.parametrize("arguments", HEAT_CASES)
def test_recorded_heat(arguments):
    app = Heat()
    core = quiet_core(app, 2, 256, **{"abs_tol": 1e-8} | HEAT_CASES[arguments])
    assert warnings_of(core.drive) == [ConvergenceWarning] * ("maxiter" in arguments)
    assert core.converged == ("maxiter" not in arguments) and not core.diverged
    assert_as_recorded(core, app, app.seen[256][[5, 12, 18]], RECORDED[arguments])


def test_recorded_lorenz_with_delta():
    case = RECORDED["problem=lorenz tol=1e-8 T=2 nt=2048 levels=2 nrelax=0 rank=3 coarselv=0"]
    app, settings = Lorenz(), {"max_levels": 2, "nrelax": (-1, 0), "abs_tol": 1e-8}
    core = solved(app, 2 * math.log(10) / 0.9, 2048, delta_correction=3, **settings)
    assert_as_recorded(core, app, app.seen[2048], case)


def orthonormalize(basis):
    q, r = np.linalg.qr(np.transpose(basis))
    return (q * np.sign(r.diagonal())).T, abs(r.diagonal())


def test_fused_operations_keep_the_history_and_give_the_exponents():
    settings = {"max_levels": 3, "delta_correction": 2, "lyapunov_estimation": (0, 1, 1)}
    plain, app = solved(Lorenz(), 0.2, 32, **settings), Lorenz()
    core = quiet_core(app, 0.2, 32, **settings)
    core.set_inner_prod(lambda u, v: pytest.fail("project and orthonormalize replace this"))
    core.set_fused_ops(
        project=lambda basis, x: np.inner(x, basis),
        combine=lambda columns, weights, y: y + weights @ columns,
        orthonormalize=orthonormalize,
    )
    core.drive()
    assert close(core.get_rnorms(), plain.get_rnorms(), 1e-12)
    basis = np.eye(3)[:, :2]
    for i in range(32):
        basis = basis + 0.2 / 32 * app.jacobian(*app.seen[i]) @ basis
    assert app.growth[:2] == pytest.approx(np.log(orthonormalize(basis.T)[1]), abs=1e-3)


def test_the_full_residual_decides():
    core = quiet_core(Decay(), full_rnorm_res=lambda u, ustop, status: 1.0, max_iter=12)
    assert warnings_of(core.drive) == [ConvergenceWarning]
    assert core.get_rnorms()[-1] < 1e-12 and "the residual is 4 " in core.message


@given(
    ntime=st.integers(1, 40),
    shape=st.lists(st.integers(1, 3), max_size=3),
    unit=st.sampled_from([1, 0.5, 1 + 2j]),
    settings=st.fixed_dictionaries(
        {
            "max_levels": st.integers(1, 4),
            "cfactor": st.tuples(st.just(-1), st.integers(2, 5)),
            "nrelax": st.tuples(st.just(-1), st.integers(0, 2)),
            "storage": st.integers(-2, 1),
            "delta_correction": st.integers(0, 1),
            "defer_delta": st.tuples(st.integers(0, 1), st.integers(0, 2)),
        },
        optional={"fmg": st.just(()), "nfmg": st.integers(0, 2), "final_fc_relax": st.just(())},
    ),
)
def test_any_settings_give_the_closed_form(ntime, shape, unit, settings):
    app = Decay(np.array(unit * np.arange(1, math.prod(shape) + 1).reshape(shape)))
    assert solved(app, 1.0, ntime, **settings).converged
    assert [app.seen[i].shape for i in range(ntime + 1)] == [tuple(shape)] * (ntime + 1)
    assert decay_error(app.seen, app.start, 1.0, ntime) < 1e-10


def in_place(self, u, ustop, fstop, status):
    u[...] = u / (1 + span(status))
    return u


def into_one_buffer(self, u, ustop, fstop, status):
    return np.divide(u, 1 + span(status), out=vars(self).setdefault("out", np.empty(2)))[:]


def into_the_last_argument(self, u, ustop, fstop, status):
    out, self.kept = getattr(self, "kept", np.empty(2)), u
    return np.divide(u, 1 + span(status), out=out)


def sum_into_one_buffer(self, alpha, x, beta, y):
    return np.add(alpha * x, beta * y, out=vars(self).setdefault("total", np.empty(2)))


@pytest.mark.parametrize(
    ("start", "methods"),
    [
        (3, {}),
        (1 - 2j, {}),
        ([[1, 2], [3, 4]], {}),
        (np.array(3), {"step": in_place}),
        (np.array([3, 1]), {"step": in_place}),
        (np.arange(6.0)[::3], {"step": in_place}),
        (np.array([3.0, 1]), {"step": into_one_buffer}),
        (np.array([3.0, 1]), {"step": into_the_last_argument}),
        (np.array([3.0, 1]), {"sum": sum_into_one_buffer}),
    ],
)
def test_kinds_of_vector_and_habits_of_callbacks(start, methods):
    app, before = variant(Decay, start, **methods), np.array(start)
    assert solved(app, cfactor=(-1, 4)).converged
    assert len(app.seen) == 17 and decay_error(app.seen, before) < 1e-11
    assert np.array_equal(start, before)


@dataclass(frozen=True)
class Length:
    metres: float

    def __add__(self, other):
        return Length(self.metres + other.metres)

    def __rmul__(self, factor):
        return Length(factor * self.metres)

    def __abs__(self):
        return abs(self.metres)


def test_an_object_with_operators_needs_no_more():
    app = Decay(Length(2.0))
    pybraid.check(app, rank=0)
    assert solved(app).converged
    assert decay_error({i: u.metres for i, u in app.seen.items()}, 2) < 1e-11


def test_exponents_of_a_float_and_the_error_word_after_a_vanished_basis():
    for _ in range(2):
        core = quiet_core(Decay(), delta_correction=(1, lambda t, index: 0.0))
        with pytest.warns(RuntimeWarning, match="basis vector 0 has vanished"):
            core.drive()
    growth = []
    app = variant(
        Decay, access=lambda _, u, status: growth.extend(status.get_local_lyap_exponents())
    )
    assert (
        warnings_of(quiet_core(app, delta_correction=1, lyapunov_estimation=(1, 1, 1)).drive) == []
    )
    assert sum(growth) == pytest.approx(-16 * math.log(1 + 1 / 16))


def writes_to_ustop(self, u, ustop, fstop, status):
    ustop[:] = u
    return ustop


@pytest.mark.parametrize(
    ("start", "methods", "rank", "words"),
    [
        (np.ones(2), {"init": lambda *_: None}, 0, "init must return its vector"),
        (np.ones(2), {"step": lambda *_: None}, 0, "step must return its vector"),
        (np.ones(2), {"sum": lambda *_: None}, 0, "sum must return its vector"),
        (np.ones(2), {"clone": lambda *_: None}, 0, "clone must return its vector"),
        (np.ones(2), {"step": lambda *_: 0}, 0, r"step turned the shape \(2,\) into \(\)"),
        (np.ones(2), {"step": writes_to_ustop}, 0, "read-only"),
        (np.ones(2), {"clone": lambda self, u: u[:]}, 0, "clone must return a new vector"),
        (np.ones(2), {"free": lambda self, u: None}, 0, "init must return a new vector"),
        (np.ones(2), {"spatial_norm": lambda self, u: -1}, 0, "must not be negative"),
        (np.ones(2), {"spatial_norm": lambda self, u: None}, 0, "must return a real number"),
        (np.ones(2) * 1j, {"inner_prod": staticmethod(np.vdot)}, 1, "must return a real number"),
        (np.ones(2), {"step": in_place}, 1, "step has ignored the basis"),
        (np.ones(2), {}, 3, "rank exceeds the dimension"),
        (np.array([1, np.nan]), {}, 0, "init must return finite values"),
        (Box(1, 2), {}, 0, "type Box must define spatial_norm"),
    ],
)
def test_mistakes_give_clear_errors(start, methods, rank, words):
    with pytest.raises((TypeError, ValueError), match=words):
        solved(variant(Decay, start, **methods), delta_correction=rank)


def test_an_app_that_owns_its_vectors_gets_each_back():
    app = Boxed()
    with solved(app, delta_correction=2, inner_prod=app.inner_prod):
        assert decay_error(app.seen, [1, -2, 3]) < 1e-11 and app.live == 9 * 3
    assert app.live == 0


class Square(Recording):
    def step(self, u, ustop, fstop, status):
        return u + span(status) * u * u


@pytest.mark.parametrize("access", [0, 1])
@pytest.mark.parametrize("norm", [1, 2, 3])
@pytest.mark.parametrize("levels", [1, 2, 30])
def test_blow_up_never_passes_for_a_solution(levels, norm, access):
    settings = {"max_levels": levels, "temporal_norm": norm, "access_level": access}
    for ntime in (32, 33, 64, 100):
        core = quiet_core(Square(), 2, ntime, rel_tol=1e-9, **settings)
        assert warnings_of(core.drive) == [ConvergenceWarning]
        assert core.diverged and not core.converged and core.message.startswith("Diverged")


def test_blow_up_after_the_last_c_point():
    def step(self, u, ustop, fstop, status):
        return math.inf if status.get_tstop() > 0.95 else u

    core = quiet_core(variant(Decay, step=step), 1, 18, cfactor=(-1, 4))
    assert warnings_of(core.drive) == [ConvergenceWarning] and core.diverged


@pytest.mark.parametrize(
    "settings",
    [{"residual_computation": False}, {"max_iter": 1}, {"max_levels": 1, "relax_only_cg": True}],
)
def test_without_a_residual_nothing_has_converged(settings):
    core = quiet_core(Decay(), **{"max_iter": 20} | settings)
    with pytest.warns(ConvergenceWarning, match="no residual was taken"):
        core.drive()
    assert not core.converged and not core.diverged


@pytest.mark.parametrize("levels", [2, 3])
def test_a_tolerance_relative_to_an_unstable_start_proves_nothing(levels):
    app = variant(Decay, step=lambda self, u, ustop, fstop, status: u - 192 * span(status) * u)
    core = quiet_core(app, 1, 128, max_levels=levels, cfactor=(-1, 4), rel_tol=1e-9)
    with pytest.warns(ConvergenceWarning, match="inflated"):
        core.drive()
    assert not core.converged and max(abs(u - (-0.5) ** i) for i, u in app.seen.items()) > 0.01


@pytest.mark.parametrize(("rate", "start", "guess"), [(30, 1, 0), (-1, 0, 1e6)])
def test_growth_and_wild_guesses_may_meet_a_relative_tolerance(rate, start, guess):
    def step(self, u, ustop, fstop, status):
        return u * (1 + rate * span(status))

    app = variant(Decay, step=step, init=lambda self, t: guess if t else start)
    assert solved(app, 1, 128, max_levels=2, rel_tol=1e-6, skip=False).converged


def test_a_steady_state_meets_a_relative_tolerance():
    assert solved(Decay(0.0), rel_tol=1e-9, max_iter=3).converged
