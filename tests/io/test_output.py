"""Results on disk: writing, loading, resuming, and surviving a kill or a full disk."""

import json
import os
import pickle
import random
import signal
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
from matplotlib.image import imread

import pybraid
from pybraid._cli.main import main
from pybraid.problems import KuramotoSivashinsky, Lorenz

from launch import run
from oracles import lorenz_euler_defects
from ranks import on_ranks

LORENZ, KS = Lorenz(), KuramotoSivashinsky(nx=48, length=22)
CASES = {
    "lorenz": (LORENZ, (0, 60), {"steps": 12_001}),
    "ks": (KS, (0, 100), {"steps": 2000, "window": 400, "save_every": 3}),
    "sequential": (KS, (0, 100), {"steps": 2000, "window": 400, "levels": 1}),
    "retreat": (LORENZ, (0, 12), {"steps": 12_000, "levels": 7, "theta": False, "cycle": "V"}),
}
COMMAND = [sys.executable, "-m", "pybraid"]


def solve(name, **changes):
    problem, t_span, keywords = CASES[name]
    arguments = {"f": problem, "t_span": t_span, "y0": problem.initial_state(), **keywords}
    return pybraid.solve(**arguments | changes)


def break_off(name, path, windows=2, **changes):
    calls = iter(range(windows))
    with pytest.raises(StopIteration):
        solve(name, output=path, callback=lambda t, y: next(calls), **changes)


def load_unfinished(path):
    with pytest.warns(pybraid.ConvergenceWarning, match="not finished"):
        return pybraid.load(path)


def assert_same(first, second):
    for name in ("t", "y", "last", "residuals", "windows"):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name))
    for name in ("converged", "message", "iterations", "settings", "fell_back"):
        assert getattr(first, name) == getattr(second, name)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.h5"


@pytest.mark.parametrize("name", CASES)
def test_file_holds_what_memory_does_also_after_a_break(name, path):
    in_memory = solve(name)
    break_off(name, path)
    part = load_unfinished(path)
    assert (len(part.windows), np.isnan(part.last).all()) == (2, True)
    np.testing.assert_array_equal(part.y, in_memory.y[: len(part.y)])
    assert_same(solve(name, output=path, resume=True), in_memory)
    assert_same(pybraid.load(path), in_memory)


@pytest.mark.parametrize("y0", [2.0, [[1, 2, 3], [4, 5, 6]]])
def test_own_problem_on_a_given_grid_with_a_tableau(y0, path):
    options = {"method": ([[0, 0], [0.5, 0]], [0, 1]), "window": 16}
    arguments = lambda t, y: -y, np.linspace(0, 1, 50) ** 2, y0
    pybraid.solve(*arguments, output=path, **options)
    assert_same(pybraid.load(path), pybraid.solve(*arguments, **options))
    assert main(["plot", str(path)]) == 0
    with pytest.raises(ValueError, match="another f"):
        pybraid.solve(lambda t, y: -2 * y, *arguments[1:], output=path, resume=True)


def test_layout_is_the_documented_one(path):
    result = solve("ks", output=path)
    with h5py.File(path) as file:
        assert (file.attrs["format_version"], file.attrs["converged"]) == (2, True)
        assert file["y"].shape == (667, 48) == (len(file["t"]), KS.nx)
        assert file["settings"].attrs["window"] == 400
        assert len(file["residuals"]) == sum(result.windows.iterations - 1)


def test_file_of_format_version_1_opens_and_resumes(path):
    path.write_bytes((Path(__file__).parents[1] / "stored" / "unfinished_v1.h5").read_bytes())
    assert load_unfinished(path).y.shape == (201, 3)
    result = pybraid.solve(
        LORENZ, (0, 1), LORENZ.initial_state(), steps=400, output=path, resume=True
    )
    assert result.windows.steps.tolist() == [100] * 4
    assert np.linalg.norm(lorenz_euler_defects(result.t, result.y)) < 1e-10


def test_foreign_and_future_files_are_refused(path):
    with h5py.File(path, "w") as file:
        file["y"] = [1, 2]
    before = path.read_bytes()
    for attempt in (pybraid.load, lambda path: solve("lorenz", output=path, resume=True)):
        with pytest.raises(ValueError, match="pybraid has not written it"):
            attempt(path)
    assert path.read_bytes() == before
    solve("lorenz", output=path, overwrite=True)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 3
    with pytest.raises(ValueError, match=r"version 3.*upgrade"):
        pybraid.load(path)


def test_existing_file_is_replaced_only_when_asked_and_by_a_valid_call(path):
    first = solve("lorenz", output=path, resume=True)
    before = path.read_bytes()
    with pytest.raises(FileExistsError, match=r"resume.*overwrite"):
        solve("ks", output=path)
    with pytest.raises(ValueError, match="dimension"):
        solve("ks", output=path, overwrite=True, rank=99)
    assert solve("lorenz", output=path, resume=True).converged
    assert path.read_bytes() == before
    solve("ks", output=path, overwrite=True)
    with pytest.raises(OSError, match="has changed"):
        _ = first.y


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ({"f": Lorenz(rho=29)}, "rho = 28.0, not 29.0"),
        ({"steps": 12_000}, "steps = 12001"),
        ({"t_span": (0, 61)}, "stop = 60"),
        ({"y0": [1, 1, 1]}, "another initial state"),
        ({"method": "rk4"}, "method = euler"),
        ({"tol": 1e-11}, "do not meet 1e-11"),
        ({"save_every": 2}, "save_every = 1"),
    ],
)
def test_another_run_is_not_resumed(change, text, path):
    break_off("lorenz", path, windows=1)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=text):
        solve("lorenz", output=path, resume=True, **change)
    assert path.read_bytes() == before


def test_failed_run_says_so_and_resumes_with_other_settings(path):
    with pytest.warns(pybraid.ConvergenceWarning):
        failed = solve("lorenz", output=path, max_iterations=2)
    with pytest.warns(pybraid.ConvergenceWarning, match="Not converged after 2"):
        assert len(pybraid.load(path).y) == len(failed.y) == 0
    result = solve("lorenz", output=path, resume=True, max_iterations=50)
    assert np.linalg.norm(lorenz_euler_defects(result.t, result.y)) < 1e-10
    assert_same(pybraid.load(path), pickle.loads(pickle.dumps(result)))


def test_callback_takes_the_states_in_place_of_the_result():
    parts = []
    result = solve("ks", callback=lambda t, y: parts.append((t, y)))
    assert (len(parts), result.y.shape) == (5, (0, 48))
    for joined, kept in zip(zip(*parts, strict=True), ("t", "y"), strict=True):
        np.testing.assert_array_equal(np.concatenate(joined), getattr(solve("ks"), kept))


def test_streamed_solve_holds_no_array_as_long_as_the_span():
    tracemalloc.start()
    solve("lorenz", steps=2_000_000, levels=1, callback=lambda t, y: None)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2_000_000 * 8 / 2


def resume_and_gather(world, name, path):
    whole = solve(name, output=path, resume=True).gather()
    with pytest.raises(FileExistsError):
        solve(name, output=path)
    return whole


def resume_all(world, paths):
    return [resume_and_gather(world, name, path) for name, path in paths.items()]


def test_run_resumes_on_another_number_of_ranks(tmp_path):
    paths = {name: tmp_path / f"{name}.h5" for name in ("lorenz", "ks")}
    for name, path in paths.items():
        break_off(name, path)
    wholes, *others = on_ranks(3, resume_all, paths)
    assert others == 2 * [[None, None]]
    for (name, path), whole in zip(paths.items(), wholes, strict=True):
        unbroken = solve(name)
        assert "expected to be faster" in unbroken.message  # a forecast for one rank
        for result in (whole, pybraid.load(path)):
            np.testing.assert_array_equal(result.y, unbroken.y)
            assert "expected" not in result.message


LONG_RUN = [
    "lorenz",
    "--lyapunov-times",
    "60",
    "--window",
    "512",
    "--no-progress",
    "--output",
    "run.h5",
]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    run([*COMMAND, *LONG_RUN], cwd=folder)
    return pybraid.load(folder / "run.h5")


def test_run_that_is_killed_again_and_again_ends_as_an_unbroken_one(path, unbroken):
    delays, stored = random.Random(0), [0]
    for _ in range(5):
        size = path.stat().st_size if path.exists() else 0
        with subprocess.Popen([*COMMAND, *LONG_RUN, "--resume"], cwd=path.parent) as process:
            while process.poll() is None and (not path.exists() or path.stat().st_size <= size):
                time.sleep(0.001)
            time.sleep(delays.uniform(0, 0.03))  # about half of which it spends in writing
            os.kill(process.pid, signal.SIGKILL)
        part = load_unfinished(path)
        np.testing.assert_array_equal(part.y, unbroken.y[: len(part.y)])
        stored.append(len(part.y))
    assert stored == sorted(stored)
    assert stored[-1] > 0
    run([*COMMAND, "lorenz", "--resume", path])
    assert_same(pybraid.load(path), unbroken)


def test_an_interrupt_waits_for_the_commit(path, monkeypatch):
    break_off("lorenz", path)
    pwrite = os.pwrite
    monkeypatch.setattr(os, "pwrite", lambda *a: signal.raise_signal(signal.SIGINT) or pwrite(*a))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solve("lorenz", output=path, resume=True)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    with h5py.File(path) as file:
        assert len(file["windows"]) == 3


WITH_A_SMALL_DISK = """
import resource, sys, mpi4py.MPI, pybraid._cli.main

resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))
sys.exit(pybraid._cli.main.main())
"""


def test_full_disk_loses_only_the_window_in_progress(path, unbroken):
    done = run([sys.executable, "-c", WITH_A_SMALL_DISK, *LONG_RUN], cwd=path.parent, check=False)
    part = load_unfinished(path)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert f"up to t = {part.t[-1]:.6g}, and resume" in done.stderr
    run([*COMMAND, *LONG_RUN, "--resume"], cwd=path.parent)
    assert_same(pybraid.load(path), unbroken)


def test_command_plots_a_file_and_starts_from_its_end(path, capfd):
    flags = ["ks", "--nx", "48", "--length", "22", "--time", "20", "--json"]
    assert main([*flags, "--output", str(path), "--save-every", "7"]) == 0
    last = json.loads(capfd.readouterr().out)["last"]
    assert main([*flags, "--initial", str(path), "--output", str(path.with_stem("next"))]) == 0
    assert pybraid.load(path.with_stem("next")).y[0].tolist() == last
    assert [main(["plot", str(path)]) for _ in range(2)] == [0, 2]
    assert imread(path.with_suffix(".png"))[..., :3].std() > 0.05
    assert main(["lorenz", "--initial", str(path)]) == main(["lorenz", "--resume", str(path)]) == 2
