"""`check` passes right apps, and names the one wrong callback of the others."""

import copy

import numpy as np
import pytest
from lowlevel_apps import Box, Boxed, Decay, Lorenz, span, variant

from pybraid import check


class Implicit(Decay):
    def step(self, u, ustop, fstop, status):
        return (u if fstop is None else u + fstop) / (1 + span(status))

    def residual(self, u, ustop, status):
        return (1 + span(status)) * ustop - u


def with_a_rough_solver(self, u, ustop, fstop, status):
    return np.round(Lorenz.step(self, u, ustop, fstop, status), 9)


RIGHT = {
    "float": Decay(),
    "zero": Decay(np.zeros(3)),
    "complex": Decay(np.array([[1j, 2], [3, 4]])),
    "list": Decay([1, 2]),
    "huge": Decay(np.array([1e30, 2e30])),
    "tiny": Decay(np.array([1e-30, 2e-30])),
    "no tangent": variant(Decay, np.ones(3), step=lambda self, u, *_: np.sin(u)),
    "ghost cells": variant(Decay, np.ones(4), spatial_norm=lambda self, u: abs(u[1:-1]).sum()),
    "lorenz": Lorenz(),
    "single precision": variant(Lorenz, init=lambda self, t: self.start.astype("f4")),
    "rough solver": variant(Lorenz, step=with_a_rough_solver),
    "basis of one": variant(Lorenz, init_basis=lambda self, t, index: [np.ones(3)][index]),
    "residual": Implicit(np.array([1.0, 2])),
    "objects": Boxed(),
}


@pytest.mark.parametrize("name", RIGHT)
def test_right_apps_pass_and_get_their_vectors_back(name):
    check(RIGHT[name])
    assert getattr(RIGHT[name], "live", 0) == 0


def sum_in_two_steps(self, alpha, x, beta, y):
    y *= beta
    y += alpha * x
    return y


def sum_that_scales_x(self, alpha, x, beta, y):
    x *= alpha
    return x + beta * y


def boxed_sum_without_beta(self, alpha, x, beta, y):
    return Boxed.sum(self, alpha, x, 1, y)


def normalising_norm(self, u):
    norm = np.linalg.norm(u)
    u /= norm or 1
    return norm


def step_with_memory(self, u, ustop, fstop, status):
    self.calls = getattr(self, "calls", 0) + 1
    return u + 1e-3 * self.calls


def step_that_uses_ustop_as_scratch(self, u, ustop, fstop, status):
    ustop.values *= 2
    return u


def step_that_needs_ustop_intact(self, u, ustop, fstop, status):
    u *= 0.5
    return u + 0.1 * ustop


def tangent_at_the_new_state(self, u, ustop, fstop, status):
    u = u - span(status) * u**2
    for k in range(status.get_delta_rank()):
        status.get_basis_vec(k)[:] *= 1 - 2 * span(status) * u
    return u


def tangent_that_is_dropped(self, u, ustop, fstop, status):
    for k in range(status.get_delta_rank()):
        psi = status.get_basis_vec(k)
        psi = psi / 2
    return u / 2


def raw(**methods):
    packing = {"buf_pack": lambda _, u, s: u, "buf_unpack": lambda _, b, s: np.frombuffer(b)}
    return variant(Lorenz, **packing | methods)


TANGENT = "the tangent in step"
WRONG = [
    ("init", "None", variant(Lorenz, init=lambda self, t: None)),
    ("init", "is nan", Decay(np.array([np.nan]))),
    ("init", "shape", variant(Lorenz, init=lambda self, t: np.ones(2 if t else 3))),
    ("clone", "new vector", variant(Lorenz, clone=lambda self, u: u)),
    ("clone", "new vector", variant(Lorenz, clone=lambda self, u: u[:])),
    ("clone", "None", variant(Lorenz, clone=lambda self, u: None)),
    ("clone", "differs", variant(Lorenz, clone=lambda self, u: u[::-1].copy())),
    ("clone", "differs", variant(Lorenz, clone=lambda self, u: np.zeros_like(u))),
    ("clone", "shares", variant(Boxed, clone=lambda self, u: copy.copy(u))),
    ("free", "ZeroDivisionError", variant(Boxed, free=lambda self, u: 1 / 0)),
    ("sum", "None", variant(Lorenz, sum=lambda *_: None)),
    ("sum", "is not x", variant(Lorenz, sum=lambda _, a, x, b, y: b * x + a * y)),
    ("sum", "norm of", variant(Lorenz, sum=lambda _, a, x, b, y: a * x - b * y)),
    ("sum", "", variant(Lorenz, sum=lambda _, a, x, b, y: -a * x - b * y)),
    ("sum", "if x is y", variant(Lorenz, sum=sum_in_two_steps)),
    ("sum", "", variant(Lorenz, sum=sum_that_scales_x)),
    ("sum", "norm of", variant(Boxed, sum=boxed_sum_without_beta)),
    ("spatial_norm", "norm of", variant(Lorenz, spatial_norm=lambda self, u: u @ u)),
    ("spatial_norm", "", variant(Lorenz, spatial_norm=lambda self, u: u.max())),
    ("spatial_norm", "0 for every", variant(Lorenz, spatial_norm=lambda self, u: 0)),
    ("spatial_norm", "0 for every", variant(Boxed, spatial_norm=lambda self, u: 0)),
    ("spatial_norm", "nan", variant(Lorenz, spatial_norm=lambda self, u: np.nan)),
    ("spatial_norm", "its argument", variant(Lorenz, spatial_norm=normalising_norm)),
    ("spatial_norm", "norm of", variant(Boxed, spatial_norm=lambda _, u: u.values @ u.values)),
    ("inner_prod", "<y, x>", variant(Lorenz, inner_prod=lambda _, u, v: u @ u)),
    ("inner_prod", "<2 x", variant(Lorenz, inner_prod=lambda _, u, v: abs(u @ v))),
    ("inner_prod", "positive", variant(Boxed, inner_prod=lambda _, u, v: -u.values @ v.values)),
    ("buf_size", "24 bytes", raw(buf_size=lambda self, status: 3)),
    ("buf_pack", "bytes or an array", raw(buf_pack=lambda *_: None)),
    ("buf_pack", "changes", raw(buf_pack=lambda _, u, status: u[:2])),
    ("buf_pack", "changes", raw(buf_pack=lambda _, u, status: u.round(3))),
    ("buf_unpack", "changes", raw(buf_unpack=lambda _, b, status: np.frombuffer(b)[::-1])),
    ("buf_unpack", "changes", raw(buf_unpack=lambda _, b, status: np.frombuffer(b, "f4"))),
    ("init_basis", "vector 1", variant(Lorenz, init_basis=lambda *_: np.ones(3))),
    ("init_basis", "vector 0", variant(Lorenz, init_basis=lambda *_: np.zeros(3))),
    ("init_basis", "shape", variant(Lorenz, init_basis=lambda _, t, k: np.eye(2)[k])),
    ("step", "None", variant(Lorenz, step=lambda *_: None)),
    ("step", "not finite", variant(Lorenz, step=lambda _, u, *rest: u * np.inf)),
    ("step", "another result", variant(Lorenz, step=step_with_memory)),
    ("step", "ustop", variant(Lorenz, step=lambda _, u, ustop, *rest: np.add(u, 1, out=ustop))),
    ("step", "changes ustop", variant(Boxed, step=step_that_uses_ustop_as_scratch)),
    ("step", "ustop is u", variant(Lorenz, step=step_that_needs_ustop_intact)),
    ("step", "ignores fstop", variant(Implicit, step=Decay.step)),
    ("residual", "result of step", variant(Implicit, residual=lambda _, u, ustop, s: ustop - u)),
    ("residual", "it is 0", variant(Implicit, residual=lambda _, u, ustop, s: 0 * u)),
    ("full_residual", "result of", variant(Decay, full_residual=lambda _, u, ustop, s: ustop - u)),
    (TANGENT, "differences", variant(Lorenz, jacobian=lambda *a: Lorenz.jacobian(*a).T)),
    (TANGENT, "differences", variant(Decay, np.ones(2), step=tangent_at_the_new_state)),
    (TANGENT, "not advanced", variant(Lorenz, step=tangent_that_is_dropped)),
    (TANGENT, "ZeroDivisionError", variant(Lorenz, jacobian=lambda *_: 1 / 0)),
    ("sum", "must define sum", variant(Decay, Box(1.0, 2.0), spatial_norm=lambda _, u: 1)),
]


@pytest.mark.parametrize(("callback", "words", "app"), WRONG)
def test_the_wrong_callback_is_named(callback, words, app):
    with pytest.raises(ValueError, match=f"^{callback} is wrong: .*{words}"):
        check(app)


def test_a_rank_demands_the_tangent_and_that_many_basis_vectors():
    with pytest.raises(ValueError, match=f"^{TANGENT} is wrong: .*not advanced"):
        check(RIGHT["no tangent"], rank=1)
    with pytest.raises(ValueError, match=r"^init_basis is wrong: .*exceeds the dimension"):
        check(Decay(np.ones(2)), rank=3)


def test_the_step_is_tried_where_the_user_asks():
    seen = set()

    def step(self, u, ustop, fstop, status):
        seen.add((*status.get_tstart_tstop(), status.get_level(), status.get_wrapper_test()))
        return u

    check(variant(Decay, step=step), 2, 0.5, level=1)
    assert seen == {(2, 2.5, 1, True)}
