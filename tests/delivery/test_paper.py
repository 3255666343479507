"""`examples/paper --quick` finds what the paper, XBraid and closed forms say that it should."""

import sys

import numpy as np
import pytest

import pybraid

from launch import MPI, ROOT, run
from reference.ks_baseline import march

COMMAND = [sys.executable, ROOT / "examples/paper", "--quick"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    run([*COMMAND, "--folder", folder], timeout=300)
    return folder


@pytest.fixture
def data(folder):
    def read(name):
        with np.load(folder / f"{name}.npz") as arrays:
            return dict(arrays)

    return read


def test_the_figures_are_those_of_the_docs(folder):
    drawn, shown = ({p.name for p in f.glob("*.png")} for f in (folder, ROOT / "docs/paper"))
    assert len(drawn) == 5
    assert drawn == shown


def test_counts_are_xbraids(folder, data):
    counts = data("counts")
    for ours, xbraid in zip(counts["ours"], counts["xbraid"], strict=True):
        if not xbraid.isdigit():
            assert ours == xbraid
        elif int(xbraid) < 20:  # rounding decides some longer ones
            assert abs(int(ours) - int(xbraid)) <= 1
    assert "| Δ, θ | 7 | `9 / 9 / 9` |" in (folder / "counts.md").read_text(encoding="utf-8")


def test_other_starts_give_other_counts_of_the_same_size(data):
    starts = data("starts")
    entries = dict(zip(map(tuple, starts["cases"]), starts["entries"], strict=True))
    assert any(len(set(row)) > 1 for row in entries.values())
    assert set(entries["plain", "2", "2", "4096"]) <= {"11", "12"}


def test_stalls_are_floors_that_locking_or_delta_removes(data):
    rounding = data("rounding")
    assert [count.isdigit() for count in rounding["locked"]] == [True]
    plain, theta, delta, both = rounding["floors"][:, 0]
    assert plain > 10 * theta > 100 * max(delta, both)


def test_the_stalled_residual_grows_as_a_perturbation_does(data):
    stall = data("stall")
    perturbation, *stalled = stall["growth"]
    assert perturbation == pytest.approx(10, rel=0.2)
    assert 0.5 < np.median(stalled) / perturbation < 2.5
    # NumPy's residual over time adds up to the solver's own.
    norms = np.linalg.norm(stall["residuals"], axis=1)
    np.testing.assert_allclose(norms, data("errors")["residuals"][0], rtol=1e-4)


def test_delta_confines_the_error_to_the_unstable_direction(data):
    plain, delta = np.median(data("errors")["errors"][:, -5:], axis=1)
    assert plain[1:].min() > 1e-4 * plain[0]
    assert delta[1:].max() < 1e-5 * delta[0]


def test_only_the_histories_with_delta_converge(data):
    histories = data("histories")
    assert [name for name, r in histories.items() if r[-1] < 1e-10] == ["Δ", "Δ, θ"]
    assert len(histories["Δ, θ"]) < len(histories["Δ"])


def test_theta_keeps_the_exponent_and_euler_does_not(data):
    forward, forward_theta, backward, backward_theta = data("exponent")["exponents"]
    np.testing.assert_allclose([forward_theta, backward_theta], 0.906, atol=0.07)
    assert forward[-1] > 1.3
    # Backward Euler comes to rest at an equilibrium, where its rate has a closed form.
    step, x = 16 * np.log(10) / 0.9 / 2048, np.sqrt(72)
    eigenvalues = np.linalg.eigvals([[-10, 10, 0], [1, -1, -x], [x, x, -8 / 3]])
    rate = -np.log(abs(1 - step * eigenvalues)).min() / step
    assert backward[-1] == pytest.approx(rate, abs=0.01)


def test_the_ks_picture_solves_the_equation(data):
    ks = data("ks")
    states, step = ks["states"], 8 * np.log(10) / 0.1 / 4096
    assert abs(states - ks["sequential"]).max() < 1e-3
    np.testing.assert_allclose(march(states[-2], step, 8), states[-1], atol=1e-7)


@pytest.mark.parametrize(("steps", "factor"), [(16, 3), (1, 20)])
def test_the_ks_kernel_rounds_less_than_the_sparse_baseline(data, steps, factor):
    """An odd state stays odd but for rounding. docs/paper.md explains the paper's stalls so."""

    def mirrored(u):
        return np.roll(u[::-1], 1)

    ks = pybraid.problems.KuramotoSivashinsky(256)
    state = np.fft.irfft(np.fft.rfft(data("ks")["states"][300]), 256) * 2
    odd, span = (state - mirrored(state)) / 2, 16 * ks.lyapunov_time / 2048
    ours = pybraid.solve(ks, (0, span), odd, steps=steps, levels=1).last
    kernel, baseline = (np.std(u + mirrored(u)) for u in (ours, march(odd, span / steps, steps)))
    assert factor * kernel < baseline


def test_two_ranks_find_the_same(data, tmp_path):
    MPI.run(2, [*COMMAND, "--folder", tmp_path, "starts"], timeout=200)
    with np.load(tmp_path / "starts.npz") as shared:
        np.testing.assert_array_equal(shared["medians"], data("starts")["medians"])


def test_an_unknown_experiment_is_refused(tmp_path):
    done = run([*COMMAND, "table4"], cwd=tmp_path, check=False)
    assert done.returncode == 2
    assert "there is no experiment 'table4'" in done.stderr
