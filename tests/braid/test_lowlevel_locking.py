"""Prefix locking through `Core`. The core's own tests cover the method."""

import math

import pytest
from lowlevel_apps import Boxed, Decay, Lorenz, decay_error, quiet_core, solved, variant

from pybraid import ConvergenceWarning

from ranks import on_ranks


class Fragile(Decay):
    """Steps fail from a start that is far from the solution."""

    failures = 0

    def step(self, u, ustop, fstop, status):
        if abs(u - (17 / 16) ** (-16 * status.get_t())) < 0.01:
            return super().step(u, ustop, fstop, status)
        self.failures += 1
        return math.nan


class Walled(Decay):
    """The fine step from point 9 always fails."""

    def step(self, u, ustop, fstop, status):
        if (status.get_level(), status.get_tindex()) == (0, 9):
            return math.inf
        return super().step(u, ustop, fstop, status)


def test_nothing_is_locked_by_default_or_before_a_solve():
    assert solved(Decay()).get_front() == (0, math.inf)
    assert quiet_core(Decay(), prefix_locking=True).get_front() == (0, math.inf)


def test_locking_gives_the_solution_and_frees_its_vectors():
    app = Boxed()
    with solved(app, max_levels=2, prefix_locking=True) as core:
        assert (core.converged, core.get_front()) == (True, (16, math.inf))
    assert decay_error(app.seen, [1, -2, 3]) < 1e-11
    assert (len(app.seen), app.live) == (17, 0)


@pytest.mark.parametrize("levels", [2, 3])
def test_increments_alone_are_the_usual_iteration_and_lock_nothing(levels):
    app = Decay()
    core = solved(app, max_levels=levels, increments=True)
    usual = solved(Decay(), max_levels=levels)
    assert (core.converged, core.get_front()) == (True, (0, math.inf))
    assert core.get_rnorms() == pytest.approx(usual.get_rnorms(), rel=1e-3, abs=1e-15)
    assert decay_error(app.seen, 1) < 1e-11


def test_increments_alone_contain_a_failed_coarse_step():
    def step(self, u, ustop, fstop, status):
        fails = (status.get_level(), status.get_tindex()) == (1, 3)
        return math.nan if fails else Decay.step(self, u, ustop, fstop, status)

    app = variant(Decay, step=step)
    assert solved(app, max_levels=2, skip=False, increments=True).converged
    assert decay_error(app.seen, 1) < 1e-11
    with pytest.warns(ConvergenceWarning):
        assert solved(app, max_levels=2, skip=False).diverged


def test_callbacks_see_the_front_advance():
    fronts = []
    app = variant(Decay, sync=lambda self, status: fronts.append(core.get_front()[0]))
    core = quiet_core(app, max_levels=2, prefix_locking=True)
    core.drive()
    assert fronts == sorted(fronts)
    assert len(set(fronts)) > 2


def test_failure_ahead_of_the_front_is_contained():
    app = Fragile()
    assert solved(app, prefix_locking=True).converged
    assert app.failures > 0
    assert decay_error(app.seen, 1) < 1e-11


def blow_up(world):
    core = quiet_core(Walled(), comm=world, max_levels=2, prefix_locking=True)
    with pytest.warns(ConvergenceWarning):
        core.drive()
    return core.converged, core.diverged, core.get_front()


def test_every_rank_learns_of_a_blow_up():
    assert on_ranks(3, blow_up, timeout=60) == [(False, True, (8, 0.5))] * 3


@pytest.mark.parametrize("callback", ["residual", "full_residual"])
def test_residual_callbacks_are_refused(callback):
    app = variant(Decay, **{callback: lambda self, u, ustop, status: ustop - u})
    with pytest.raises(ValueError, match="prefix locking"):
        solved(app, prefix_locking=True)


def gathering_with_a_huge_bound(world):
    """Six such vectors exceed what one message can count. Only the bound is large, not the data."""
    app = variant(Decay, buf_size=lambda self, status: 400_000_000)
    solved(app, max_levels=2, cfactor=(-1, 4), prefix_locking=True, coarsest_gathering=100)
    return decay_error(app.seen, 1.0)


def test_level_too_large_to_gather_is_stepped_in_place():
    assert max(on_ranks(2, gathering_with_a_huge_bound)) < 1e-11


def with_and_without_load_balancing(world):
    outcomes = []
    for on in (False, True):
        steps = []

        def step(self, *arguments, steps=steps):
            steps.append(None)
            return Lorenz.step(self, *arguments)

        app = variant(Lorenz, step=step)
        settings = {"max_levels": 2, "cfactor": (-1, 2), "abs_tol": 1e-9, "prefix_locking": True}
        assert solved(app, 3.0, 800, load_balancing=on, **settings).converged
        outcomes.append((len(steps), {i: u.tolist() for i, u in app.seen.items()}))
    return outcomes


def test_load_balancing_evens_the_steps_and_leaves_each_rank_its_points():
    (early, early_balanced), (late, late_balanced) = on_ranks(2, with_and_without_load_balancing)
    assert (early_balanced[1], late_balanced[1]) == (early[1], late[1])
    assert early[0] < early_balanced[0] < late_balanced[0] < late[0]
