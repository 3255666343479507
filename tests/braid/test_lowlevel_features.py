"""Meshes, refinement, shells, periods, Richardson and reverted ranks, from `Core`."""

import numpy as np
import pytest
from lowlevel_apps import Boxed, Decay, Recording, quiet_core, solved, span, variant
from numpy.testing import assert_allclose

from pybraid import ConvergenceWarning, Status

from ranks import on_ranks

RATES = 2.0 * np.arange(1, 5) ** 2
TIMES = np.arange(33) / 32


def advance(u, start, stop):
    return (u + (stop - start) * np.cos(2 * np.pi * stop)) / (1 + (stop - start) * RATES[: len(u)])


def stepped(times, start=1.0):
    states = [start * np.ones(4)]
    for i in range(1, len(times)):
        states.append(advance(states[-1], times[i - 1], times[i]))
    return np.array(states)


class Modes(Recording):
    """Four forced modes of the heat equation, by backward Euler."""

    def __init__(self):
        super().__init__(np.ones(4))
        self.steps = set()  # as (level, modes, rank of the basis)

    def step(self, u, ustop, fstop, status):
        self.steps.add((status.get_level(), len(u), status.get_delta_rank()))
        for k in range(status.get_delta_rank()):
            status.get_basis_vec(k)[:] /= 1 + span(status) * RATES[: len(u)]
        return advance(u, *status.get_tstart_tstop())

    def access(self, u, status):
        self.seen[status.get_t()] = u, status.get_single_error_est_access()


class TwoMeshes(Modes):
    """Coarse levels have the two slowest modes."""

    def spatial_coarsen(self, u, status):
        return u[:2]

    def spatial_refine(self, u, status):
        return np.r_[u, 0, 0] if status.get_level() == 0 else u


class Splitting(Modes):
    """Asks once to split the steps in the first half of the span."""

    def __init__(self, request):
        super().__init__()
        self.request, self.callers = request, []

    def step(self, u, ustop, fstop, status):
        if status.get_nrefine() == 0 and status.get_t() < 0.5:
            self.request(status)
        return super().step(u, ustop, fstop, status)

    def sync(self, status):
        self.callers.append(status.get_calling_function())


class Shelled(Modes):
    """Its shell is the time of its point."""

    def __init__(self):
        super().__init__()
        self.offsets = []

    def shell_init(self, t):
        return {"t": t}

    def shell_clone(self, u):
        return {"t": None}

    shell_free = shell_clone

    def step(self, u, ustop, fstop, status):
        if isinstance(ustop, dict) and ustop["t"] is not None:
            self.offsets.append(ustop["t"] - status.get_tstop())
        return super().step(u, ustop, fstop, status)


def gathered(world, app, **settings):
    """The times, states and error estimates of all ranks."""
    assert solved(app, 1.0, 32, **{"max_levels": 3} | settings).converged
    seen = sorted(item for part in world.allgather(app.seen) for item in part.items())
    return [t for t, _ in seen], [u for _, (u, _) in seen], [error for _, (_, error) in seen]


def assert_solution(world, app, times, states=None, **settings):
    got_times, got, _ = gathered(world, app, **settings)
    assert_allclose(got_times, times, rtol=0, atol=1e-15)
    assert_allclose(got, stepped(times) if states is None else states, rtol=0, atol=1e-11)


def spatial_coarsening(world):
    assert_solution(world, app := TwoMeshes(), TIMES)
    assert app.steps == {(0, 4, 0), (1, 2, 0), (2, 2, 0)}


def delta_on_the_coarser_mesh(world):
    assert_solution(world, app := TwoMeshes(), TIMES, delta_correction=2, defer_delta=(1, 0))
    assert {step for step in app.steps if step[2]} == {(1, 2, 2), (2, 2, 2)}


def even_refinement(world):
    app = Splitting(lambda status: status.set_rfactor(3))
    assert_solution(world, app, np.r_[np.arange(48) / 96, TIMES[16:]], refine=True)
    assert app.callers.count(Status.Caller.FREFINE_AFTER_INIT_HIER) == 1


def uneven_refinement(world):
    app = Splitting(lambda status: status.set_refinement_dt_values(2, [1 / 128]))
    assert_solution(world, app, np.sort(np.r_[TIMES, TIMES[:16] + 1 / 128]), refine=True)


def limits_of_refinement(world):
    for limit in ({"max_refinements": 0}, {"tpoints_cutoff": 32}):
        app = Splitting(lambda status: status.set_rfactor(3))
        assert_solution(world, app, TIMES, refine=True, **limit)


def shells(world):
    assert_solution(world, app := Shelled(), TIMES)
    assert set(app.offsets) == {0}


def period(world):
    start = stepped(TIMES, 0)[-1] / (1 - (1 + RATES / 32) ** -32.0)
    assert_solution(world, Modes(), TIMES[:-1], stepped(TIMES, start)[:-1], periodic=True)


def extrapolation(world):
    states = [np.ones(4)]
    for start, middle, stop in zip(TIMES[:-1:2], TIMES[1::2], TIMES[2::2], strict=True):
        halfway = advance(states[-1], start, middle)
        states += [halfway, 2 * advance(halfway, middle, stop) - advance(states[-1], start, stop)]
    assert_solution(world, Modes(), TIMES, states, richardson_estimation=(False, True, 2))


def error_estimates(world):
    u, synced = stepped(TIMES), []
    gaps = [u[i] - advance(u[i - 2], TIMES[i - 2], TIMES[i]) for i in range(2, 33, 2)]
    settings = {"sync": lambda status: synced.append(status.get_all_error_est())}
    *_, estimates = gathered(world, Modes(), richardson_estimation=(True, False, 2), **settings)
    assert_allclose(estimates[1:], np.repeat(np.linalg.norm(gaps, axis=1), 2), rtol=1e-7)
    assert np.concatenate(world.allgather(synced[-1])).tolist() == estimates


def reverted_ranks(world):
    assert_solution(world, app := Modes(), TIMES, reverted_ranks=True)
    assert (1.0 in app.seen) == (world.rank == 0)


FEATURES = [spatial_coarsening, delta_on_the_coarser_mesh, shells, period, reverted_ranks]
FEATURES += [even_refinement, uneven_refinement, limits_of_refinement]
FEATURES += [extrapolation, error_estimates]


@pytest.mark.parametrize("feature", FEATURES)
def test_on_one_rank(feature):
    from mpi4py.MPI import COMM_WORLD

    feature(COMM_WORLD)


def every_feature(world):
    for feature in FEATURES:
        feature(world)


def test_on_three_ranks():
    on_ranks(3, every_feature)


def failures_in_each_new_callback(world):
    def fail_on_last_rank(base, name):
        def method(self, *arguments):
            if world.rank == world.size - 1:
                raise ZeroDivisionError(name)
            return getattr(base, name)(self, *arguments)

        return variant(base, **{name: method})

    def fail_when_refined(self, u, ustop, fstop, status):
        if status.get_calling_function() == Status.Caller.FREFINE and world.rank == world.size - 1:
            raise ZeroDivisionError("refinement")
        status.set_rfactor(3)
        return u / 2

    apps = [fail_on_last_rank(TwoMeshes, f"spatial_{name}") for name in ("coarsen", "refine")]
    apps += [fail_on_last_rank(Shelled, f"shell_{name}") for name in ("init", "clone")]
    for app in [*apps, variant(Modes, step=fail_when_refined)]:
        with pytest.raises(ZeroDivisionError if world.rank else RuntimeError):
            solved(app, refine=True)


def test_an_exception_reaches_every_rank():
    on_ranks(2, failures_in_each_new_callback)


def test_delta_of_full_rank_on_a_coarser_mesh_makes_four_levels_as_good_as_two():
    def norms(**settings):
        return solved(TwoMeshes(), 1.0, 64, skip=False, **settings).get_rnorms()[:5]

    two_levels = norms(max_levels=2)
    assert_allclose(norms(max_levels=4, delta_correction=2, defer_delta=(1, 0)), two_levels)
    assert not np.allclose(norms(max_levels=4), two_levels, rtol=1e-3)


def test_what_a_transfer_is_told():
    told = {}

    def coarsen(u, status):
        told[status.get_level(), status.get_tindex()] = status.get_tprior_tstop()
        return u

    solved(Decay(), 16.0, max_levels=2, cfactor=(0, 4), spatial_coarsen=coarsen)
    assert (told[0, 2], told[0, 4]) == ((8, 7, 9, 4, 12), (16, 15, 16, 12, 16))


def test_refinement_in_space():
    def step(self, u, ustop, fstop, status):
        status.set_rspace(len(u) < 4)
        return Decay.step(self, u, ustop, fstop, status)

    def refine(u, status):
        return np.repeat(u, 2) if status.get_level() < 0 else u

    app = variant(Decay, np.ones(1), step=step)
    assert solved(app, refine=True, spatial_refine=refine).converged
    assert_allclose(app.seen[16], [(17 / 16) ** -16] * 4)


def test_refinement_may_add_levels_and_frees_every_vector():
    def step(self, u, ustop, fstop, status):
        status.set_rfactor(2)
        return Boxed.step(self, u, ustop, fstop, status)

    app = variant(Boxed, step=step)
    with solved(app, max_levels=1, incr_max_levels=(), refine=True, max_refinements=2) as core:
        assert (core.converged, core.get_nlevels(), len(app.seen)) == (True, 3, 65)
    assert app.live == 0


def test_a_period_on_one_level_is_no_solution():
    with pytest.warns(ConvergenceWarning):
        assert not solved(Modes(), periodic=True, max_levels=1).converged


@pytest.mark.parametrize(
    ("app", "settings", "words"),
    [
        (Shelled, {"delta_correction": 1}, "cannot be combined with shell"),
        (TwoMeshes, {"prefix_locking": True}, "cannot be combined with spatial"),
        (Modes, {"delta_correction": 1, "spatial_coarsen": max}, "must be deferred"),
        (Modes, {"crelax_wt": (0, 1.3), "richardson_estimation": (1, 0, 2)}, "weight is not 1"),
        (Modes, {"shell": (abs, None, None)}, "given together"),
    ],
)
def test_unsupported_combination(app, settings, words):
    with pytest.raises(ValueError, match=words):
        solved(app(), **settings)


@pytest.mark.parametrize(("sizes", "words"), [([], "must list 1"), ([1.0], "do not increase")])
def test_bad_sizes_of_a_refined_step(sizes, words):
    with pytest.raises(ValueError, match=words):
        solved(Splitting(lambda status: status.set_refinement_dt_values(2, sizes)), refine=True)


def test_wrapper_checks_pass_and_leak_nothing(capsys):
    app = variant(Boxed, init=lambda self, t: self.new([1, t, 3]))
    core = quiet_core(app, spatial_coarsen=(copy := lambda u, status: app.clone(u)))
    core.set_spatial_refine(copy)
    assert core.test_all(0, 0.1, 0.2) and core.test_coarsen_refine(0, 0.1, 0.2)
    assert core.test_spatial_norm(0) and core.test_buf(0)
    assert core.test_inner_prod(0, 1) and core.test_delta(0, 0.1, 2)
    assert "Finished braid_TestAll: no fails detected" in capsys.readouterr().out
    assert app.live == 0


@pytest.mark.parametrize(
    ("check", "values"), [("init_access", [3]), ("clone", [3, 3]), ("sum", [0, 6, 3])]
)
def test_wrapper_checks_show_vectors(check, values):
    shown = []
    app = variant(Decay, 3.0, access=lambda self, u, status: shown.append(u))
    getattr(quiet_core(app), f"test_{check}")(0)
    assert shown == values


def test_wrapper_checks_find_faults(capsys):
    core = quiet_core(variant(Decay, spatial_norm=lambda self, u: u * u))
    assert not core.test_spatial_norm(0) and not core.test_all(0, 0.1, 0.2)
    assert "Failed" in capsys.readouterr().out
    with pytest.raises(ValueError, match="needs the callback residual"):
        core.test_residual(0, 0.1)
    with pytest.raises(ZeroDivisionError):
        quiet_core(variant(Decay, clone=lambda self, u: 1 / 0)).test_all(0, 0.1, 0.2)


def test_wrapper_check_of_a_residual(capsys):
    def step(self, u, ustop, fstop, status):
        return u + (fstop or 0)

    app = variant(Decay, step=step, residual=lambda self, u, ustop, status: ustop - u)
    quiet_core(app).test_residual(0, 0.1)
    assert "= 0.00e+00" in capsys.readouterr().out
