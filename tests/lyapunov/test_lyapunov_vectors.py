"""Backward and covariant vectors, from `lyapunov` and from `solve`."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pybraid
from pybraid import ConvergenceWarning, lyapunov
from pybraid._lyapunov.subspaces import distances, rotate_segment
from pybraid.problems import KuramotoSivashinsky, Lorenz

from oracles import ks_rhs, lorenz_rhs

LORENZ = Lorenz()


def sines(a, b):
    a, b = (v / np.linalg.norm(v, axis=-1, keepdims=True) for v in (a, b))
    return np.linalg.norm(a - np.sum(a * b, axis=-1, keepdims=True) * b, axis=-1)


def euler_tangents(state, vectors, steps, h):
    points = state + 1e-30j * vectors
    for _ in range(steps):
        points = points + h * lorenz_rhs(points)
    return points.imag / 1e-30


def test_covariant_vectors_of_a_linear_system_are_its_eigenvectors():
    eigenvectors = np.array([[1, 1, 0], [1, 2, 0.5], [0, 1, 1.0]])
    matrix = eigenvectors.T @ np.diag([0.2, -0.5, -1.5]) @ np.linalg.inv(eigenvectors.T)
    keywords = {"steps": 1000, "jac": matrix, "transient": 35, "vectors": "covariant"}
    spectrum = lyapunov(lambda t, y: matrix @ y, (0, 100), np.ones(3), times=[40, 60], **keywords)
    assert spectrum.t.tolist() == [40, 60]
    assert sines(spectrum.covariant, eigenvectors).max() < 1e-9
    assert sines(spectrum.backward, np.linalg.qr(eigenvectors.T)[0].T).max() < 1e-9
    assert spectrum.covariant_error.max() < 1e-9


def test_tangent_steps_map_covariant_vectors_onto_each_other():
    times = 30 + 0.2 * np.arange(30)
    keywords = {"steps": 40_000, "method": "euler", "vectors": "covariant", "times": times}
    spectrum = lyapunov(LORENZ, (0, 80), **keywords)
    for i in range(len(times) - 1):
        images = euler_tangents(spectrum.y[i], spectrum.covariant[i], 100, 0.002)
        assert sines(images, spectrum.covariant[i + 1]).max() < 1e-9
    np.testing.assert_allclose(np.linalg.norm(spectrum.covariant, axis=2), 1)
    assert np.abs(spectrum.backward @ spectrum.backward.swapaxes(1, 2) - np.eye(3)).max() < 1e-12
    assert sines(spectrum.covariant[:, 2], spectrum.backward[:, 2]).min() > 0.01


def test_neutral_vector_is_parallel_to_the_flow():
    spectrum = lyapunov(LORENZ, (0, 300), vectors="covariant")
    assert spectrum.covariant.shape == (101, 3, 3)
    assert sines(spectrum.covariant[:, 1], lorenz_rhs(spectrum.y)).max() < 1e-4


def test_flow_of_ks_lies_in_the_span_of_the_vectors_that_do_not_shrink():
    spectrum = lyapunov(KuramotoSivashinsky(64, 22), (0, 400), vectors="backward", transient=200)
    flow, leading = ks_rhs(spectrum.y, 22), spectrum.backward[:, :9]
    inside = np.einsum("tk,tkn->tn", np.einsum("tkn,tn->tk", leading, flow), leading)
    assert sines(flow, inside).max() < 1e-3


def test_covariant_vectors_at_the_end_of_the_span_are_warned_of():
    with pytest.warns(ConvergenceWarning, match="too near the end"):
        spectrum = lyapunov(LORENZ, (0, 100), vectors="covariant", times=[50, 99.9])
    assert spectrum.covariant_error[0].max() < 1e-10 < 1e-2 < spectrum.covariant_error[1].max()


def test_vectors_have_the_shape_of_the_state():
    rates = np.array([[-1.0, -2], [-3, -4]])
    keywords = {"steps": 400, "rank": 2, "vectors": "covariant", "times": 20}
    spectrum = lyapunov(lambda t, y: rates * y, (0, 40), np.ones((2, 2)), **keywords)
    assert spectrum.y.shape == (1, 2, 2)
    np.testing.assert_allclose(
        np.abs(spectrum.covariant[0]), np.eye(4)[:2].reshape(2, 2, 2), atol=1e-6
    )


def test_distance_between_spans_is_the_sine_of_their_angle():
    tilted = np.array([[0, np.cos(1e-9), np.sin(1e-9)], [1, 0, 0]])
    np.testing.assert_allclose(distances(np.eye(3)[:2], tilted), [0, 1e-9], atol=1e-15)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(1, 8), st.integers(0, 1000), st.sampled_from([0, 1, 1000]))
def test_turning_a_leg_is_qr_in_many_small_steps(rank, seed, gap):
    random = np.random.default_rng(seed)
    turn = np.linalg.qr(random.standard_normal((rank, rank)))[0]
    growth = random.standard_normal(rank) - gap * np.arange(rank)
    triangle = np.eye(rank) + np.triu(random.standard_normal((rank, rank)), 1)
    parts, wanted, sums = 1 + gap, turn, 0
    for factor in [triangle] + [np.diag(np.exp(growth / parts))] * parts:
        wanted, r = np.linalg.qr(factor @ wanted)
        wanted, sums = wanted * np.sign(np.diag(r)), sums + np.log(np.abs(np.diag(r)))
    found = rotate_segment(turn, growth, triangle)
    np.testing.assert_allclose(found[0], wanted, atol=1e-8)
    np.testing.assert_allclose(found[1], sums, atol=1e-7)


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"levels": 1},
        {"levels": 3, "coarsening": 4, "defer_level": 0, "window": 4000},
        {"levels": 4, "coarsening": 2, "defer_level": 2, "window": 3001},
        {"levels": 3, "coarsening": 4, "defer_level": 1, "rank": 2, "relax_vectors": True},
    ],
    ids=str,
)
def test_solve_returns_the_spectrum_of_its_own_trajectory_on_the_fine_level(keywords):
    result = pybraid.solve(
        LORENZ, (0, 20), LORENZ.initial_state(), steps=20_000, lyapunov=True, **keywords
    )
    spectrum = result.spectrum
    basis, growth, bases = np.eye(len(spectrum.exponents), 3), [], []
    for state in result.y[:-1:20]:
        q, r = np.linalg.qr(euler_tangents(state, basis, 20, 0.001).T)
        basis = q.T
        growth.append(np.log(np.abs(np.diag(r))))
        bases.append(basis)
    np.testing.assert_allclose(spectrum.exponents, np.sum(growth[100:], axis=0) / 18, atol=1e-7)
    points = np.round(spectrum.t * 1000).astype(int)
    np.testing.assert_allclose(spectrum.y, result.y[points], atol=1e-7)
    assert sines(spectrum.backward, np.array(bases)[points // 20 - 1]).max() < 1e-6


def test_solve_has_no_spectrum_unless_asked_and_refuses_what_cannot_give_one(tmp_path):
    arguments = LORENZ, (0, 1), LORENZ.initial_state()
    assert pybraid.solve(*arguments, steps=200).spectrum is None
    with pytest.raises(ValueError, match="rank of 1 or more"):
        pybraid.solve(*arguments, steps=200, rank=0, lyapunov=True)
    with pytest.raises(ValueError, match="resume"):
        pybraid.solve(*arguments, steps=200, output=tmp_path / "a", resume=True, lyapunov=True)


def test_failed_solve_has_no_exponents():
    keywords = {"steps": 4000, "levels": 2, "max_iterations": 2, "lyapunov": True}
    with pytest.warns(ConvergenceWarning):
        spectrum = pybraid.solve(LORENZ, (0, 8), LORENZ.initial_state(), **keywords).spectrum
    assert not spectrum.converged
    assert np.isnan(spectrum.exponents).all()
    assert np.isnan(spectrum.backward).all()
