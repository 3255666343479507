"""Making, driving again and destroying cores."""

import copy
import gc
import signal
import sys
import traceback
import weakref

import numpy as np
import pytest
from lowlevel_apps import Boxed, Decay, decay_error, quiet_core, solved, variant, warnings_of


def test_destroy_without_a_solve():
    core = quiet_core(Decay())
    assert (core.converged, core.get_nlevels(), core.get_rnorms().size) == (False, 0, 0)
    with pytest.raises(TypeError, match="cannot be copied"):
        copy.copy(core)
    core.destroy()
    core.destroy()
    with pytest.raises(RuntimeError, match="destroyed"):
        core.drive()


def test_the_second_solve_starts_from_the_first():
    settings = {"ntime": 64, "max_levels": 2, "nrelax": (-1, 0)}
    whole, halves = solved(Decay(), **settings), quiet_core(Decay(), max_iter=3, **settings)
    assert warnings_of(halves.drive)
    with pytest.raises(ValueError, match="after the first solve"):
        halves.set_cfactor(0, 4)
    halves.set_max_iter(100)
    halves.drive()
    assert halves.converged and halves.get_rnorms().tolist() == whole.get_rnorms()[3:].tolist()


@pytest.mark.parametrize("action", ["drive", "destroy", "set_fmg"])
def test_a_callback_may_ask_its_core_but_not_change_it(action):
    core = quiet_core(Decay())
    core.set_sync(lambda status: (core.get_num_iter(), core.reset_timer(), getattr(core, action)()))
    with pytest.raises(RuntimeError, match="its own core"):
        core.drive()


def test_after_an_exception_the_app_is_left_alone_and_the_core_starts_afresh():
    calls = []

    def step(self, *arguments):
        calls.append(1)
        return 1 / 0 if len(calls) == 20 else Decay.step(self, *arguments)

    app = variant(Decay, step=step)
    core = quiet_core(app, cfactor=(-1, 4))
    with pytest.raises(ZeroDivisionError) as caught:
        core.drive()
    assert traceback.extract_tb(caught.tb)[-1].name == "step"
    assert (len(calls), app.seen, core.converged) == (20, {}, False)
    core.drive()
    assert core.get_rnorms().tolist() == solved(Decay(), cfactor=(-1, 4)).get_rnorms().tolist()
    assert decay_error(app.seen, 1) < 1e-11


def test_ctrl_c_ends_a_step_that_would_never_return():
    def step(*_):
        signal.raise_signal(signal.SIGINT)
        signal.pause()

    with pytest.raises(KeyboardInterrupt):
        solved(variant(Decay, step=step))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_cycle_through_the_app_and_its_vectors_is_collected():
    app = Boxed()
    app.mesh = [app]
    app.core = solved(app)
    watch = weakref.ref(app)
    del app
    gc.collect()
    assert watch() is None


def blocks_in_use():
    gc.collect()
    # The interpreter's attribute cache keeps up to 4096 of the names given to getattr.
    (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
    return sys.getallocatedblocks()


def test_a_thousand_solves_leak_nothing():
    owner, failing = Boxed(), variant(Decay, np.ones(2), access=lambda *_: 1 / 0)

    def solve_many(count):
        for _ in range(count):
            solved(owner, ntime=2, min_coarse=1, delta_correction=1)
            with pytest.raises(ZeroDivisionError):
                solved(failing, ntime=2, min_coarse=1)
        return blocks_in_use()

    before = solve_many(20)
    assert solve_many(500) - before < 200
    assert owner.live == 0
