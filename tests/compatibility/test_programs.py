"""Programs in C, C++ and Cython that use every feature, against NumPy and closed forms."""

import re
import shutil
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path

import mpi4py
import numpy as np
import pytest
from installations import PROGRAMS
from numpy.testing import assert_allclose

from launch import run

RATES = 2 * np.arange(1, 5) ** 2
TIMES = np.arange(33) / 32
SOLVES = """plain callbacks coarsening deferred delta shells refinement uneven periodic richardson
    estimates reverted""".split()  # noqa: SIM905
AFTER_REFINEMENT = 4  # braid_ASCaller_FRefine_AfterInitHier
LANGUAGES, LIBRARIES = ("c", "c++", "cython"), ("with_mpich", "with_open_mpi", "without_mpi")
BUILDS = [(a, b) for a in LANGUAGES for b in LIBRARIES if (a, b) != ("cython", "without_mpi")]


def step(u, start, stop):
    return (u + (stop - start) * np.cos(2 * np.pi * stop)) / (1 + (stop - start) * RATES)


def stepped(times, start=1.0):
    states = [start * np.ones(4)]
    for i in range(1, len(times)):
        states.append(step(states[-1], times[i - 1], times[i]))
    return np.array(states)


@dataclass
class Results:
    language: str
    folder: Path
    ranks: int
    printed: str

    def rows(self, scenario, kind, rank=None):
        ranks = range(self.ranks) if rank is None else [rank]
        text = "\n".join((self.folder / f"log.{rank}").read_text() for rank in ranks)
        found = re.findall(rf"^{scenario} {kind} (.*)", text, re.M)
        return np.array([row.split() for row in found], dtype=float)

    def points(self, scenario):
        """Times, error estimates and states, in order."""
        rows = self.rows(scenario, "point")
        rows = rows[rows[:, 0].argsort()]
        return rows[:, 0], rows[:, 1], rows[:, 2:]

    def assert_solution(self, scenario, times, states=None):
        t, _, u = self.points(scenario)
        assert_allclose(t, times, rtol=0, atol=1e-15)
        assert_allclose(u, stepped(times) if states is None else states, rtol=0, atol=1e-11)

    def count(self, scenario, what):
        column = ("coarse mesh steps", "shells", "buffers").index(what)
        return self.rows(scenario, "counts")[:, column].sum()


@pytest.fixture(scope="module")
def translated(with_mpich, tmp_path_factory):
    """The C files of the Cython programs, which lie where XBraid's examples do."""
    root = tmp_path_factory.mktemp("cython")
    (root / "braid").symlink_to(with_mpich.prefix / "braid")
    folder = root / "examples" / "cython"
    folder.mkdir(parents=True)
    sources = [shutil.copy(source, folder) for source in PROGRAMS.glob("*.pyx")]
    run([sys.executable, "-m", "cython", "-3", *sources], timeout=300)
    return folder


def link_module(library, source, folder):
    headers = [sysconfig.get_path("include"), np.get_include(), mpi4py.get_include()]
    flags = ["-shared", "-fPIC", "-Wno-unused", "-DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION"]
    flags += [f"-I{path}" for path in headers]
    library.link(folder / f"{source.stem}.so", source, *flags)


def python(code):
    return [sys.executable, "-c", f"import sys; from mpi4py import MPI; {code}"]


def build(language, library, folder, request):
    if language == "cython":
        link_module(library, request.getfixturevalue("translated") / "scenarios.c", folder)
        return python("import scenarios; scenarios.main(MPI.COMM_WORLD, sys.argv[1:])")
    if language == "c":
        sources = ["-std=c99", "-pedantic", PROGRAMS / "scenarios.c", PROGRAMS / "modes.c"]
    else:
        sources = ["-std=c++98", PROGRAMS / "scenarios.cpp"]
    return [library.link(folder / "scenarios", *sources, language=language)]


@pytest.fixture(scope="module", params=BUILDS, ids="-".join)
def results(request, tmp_path_factory):
    language, library = request.param[0], request.getfixturevalue(request.param[1])
    folder, ranks = tmp_path_factory.mktemp("scenarios"), 2 if library.mpi else 1
    command = [*build(language, library, folder, request), *SOLVES, "checks"]
    done = library.run(ranks, command, cwd=folder, env=library.python_environment, timeout=200)
    assert "Braid" not in done.stderr
    return Results(language, folder, ranks, done.stdout)


def test_every_solve_converges_without_an_error_or_a_leak(results):
    for scenario in SOLVES:
        errors, iterations = results.rows(scenario, "end").T
        assert list(errors) == [0] * results.ranks and iterations.max() < 100, scenario
        assert not results.rows(scenario, "in_use").any(), scenario


def test_plain_solve_ignores_requests_for_refinement(results):
    results.assert_solution("plain", TIMES)
    accuracies = results.rows("plain", "accuracy")
    assert (accuracies.max(), accuracies.min()) == pytest.approx((1e-2, 1e-8))
    if results.language != "cython":  # braid.pyx has no private names
        assert_allclose(results.rows("plain", "last"), stepped(TIMES)[-1:], rtol=0, atol=1e-11)


def test_statistics_and_files_that_scripts_read(results):
    iterations = int(results.rows("plain", "end")[0, 1])
    for line in ("time steps = 32", f"iterations = {iterations}", "number of levels = 3"):
        assert len(re.findall(f"^  {line.replace(' =', ' +=')}$", results.printed, re.M)) == 1
    assert np.loadtxt(results.folder / "braid.out.cycle").shape[1] == 6
    last = results.ranks - 1
    timings = (results.folder / f"braid_timings_{last:04}.txt").read_text()
    assert f"Timings for rank {last}" in timings


def test_own_time_grid_residual_and_buffers(results):
    results.assert_solution("callbacks", TIMES**2)
    assert (results.count("callbacks", "buffers") > 0) == (results.ranks > 1)


@pytest.mark.parametrize("scenario", ["coarsening", "deferred"])
def test_spatial_coarsening_alone_and_with_delta(results, scenario):
    results.assert_solution(scenario, TIMES)
    assert results.count(scenario, "coarse mesh steps") > 0


def test_delta_of_full_rank_solves_a_linear_problem_at_once(results):
    results.assert_solution("delta", TIMES)
    assert results.rows("delta", "end")[0, 1] <= 4 < results.rows("plain", "end")[0, 1]
    if results.language != "c++":  # its status has no such query
        growth = -2 * np.log(1 + RATES / 32)
        assert_allclose(results.rows("delta", "exponents"), [growth] * 16)


def test_shells_come_back_to_their_points(results):
    results.assert_solution("shells", TIMES)
    assert results.count("shells", "shells") > 0 == results.count("plain", "shells")


def test_refinement(results):
    results.assert_solution("refinement", np.r_[np.arange(48) / 96, TIMES[16:]])
    assert list(results.rows("refinement", "sync")[:, 0]).count(AFTER_REFINEMENT) == results.ranks
    if results.language != "c++":  # its status takes no step sizes
        results.assert_solution("uneven", np.sort(np.r_[TIMES, TIMES[:16] + 1 / 128]))


def test_periodic_problem(results):
    start = stepped(TIMES, 0)[-1] / (1 - (1 + RATES / 32) ** -32.0)
    results.assert_solution("periodic", TIMES[:-1], stepped(TIMES, start)[:-1])


def test_richardson_extrapolation(results):
    states = [np.ones(4)]
    for start, middle, stop in zip(TIMES[:-1:2], TIMES[1::2], TIMES[2::2], strict=True):
        halfway = step(states[-1], start, middle)
        states += [halfway, 2 * step(halfway, middle, stop) - step(states[-1], start, stop)]
    results.assert_solution("richardson", TIMES, states)


def test_error_estimates(results):
    u = stepped(TIMES)
    gaps = [np.linalg.norm(u[i] - step(u[i - 2], TIMES[i - 2], TIMES[i])) for i in range(2, 33, 2)]
    assert_allclose(results.points("estimates")[1][1:], np.repeat(gaps, 2), rtol=1e-7)
    counts = [results.rows("estimates", "sync", rank)[-1, 1] for rank in range(results.ranks)]
    assert sum(counts) == len(TIMES)


def test_reverted_ranks(results):
    results.assert_solution("reverted", TIMES)
    owned = results.rows("reverted", "point", rank=0)[:, 0] * 32
    assert owned.max() == 32
    if results.language == "c++":  # the distribution, two factors, and whether it has driven
        expected = [[owned.min(), 32, 4, 2, driven] for driven in (0, 1)]
        assert results.rows("reverted", "queries", rank=0).tolist() == expected


def test_callbacks_pass_their_checks(results):
    assert results.rows("checks", "passed").tolist() == [[1, 1]] * results.ranks
    assert not results.rows("checks", "in_use").any()


@pytest.fixture(scope="module")
def objects(with_mpich, translated):
    """The folder of the compiled objects.pyx."""
    link_module(with_mpich, translated / "objects.c", translated)
    return translated


def test_cython_program_on_python_objects_gives_xbraids_norms(objects):
    printed = run(python("import objects; print(min(objects.main()))"), cwd=objects).stdout
    norms = re.findall(r"\|\| = (\S+),", printed)
    assert norms == ["2.845538e-02", "8.621939e-04", "0.000000e+00"]
    assert float(re.search(r"^0\.\d+$", printed, re.M)[0]) == pytest.approx(1.5**-10)
    views = run(python("import objects; print(*objects.shapes_of_views())"), cwd=objects).stdout
    assert views == "[(24,), (6, 4), (2, 3, 4)] 4.0 23.0 5.0\n"


def assert_xbraids_adjoint_example(printed, gradient):
    """As XBraid has printed it for u' = p u, with p = -1 and the mean of u^2 as the objective."""
    assert "  Braid:   0  5.399995e-01  2.521756e-02  6.27080551e-02\n" in printed
    assert "  Braid:   1  2.446737e-02  2.604047e-02  3.60435144e-02\n" in printed
    assert "  iterations            = 6\n" in printed
    assert gradient == pytest.approx(1.92000799963e-02, rel=1e-10)


def test_adjoint_in_cython(objects):
    printed = run(python("import objects; print(objects.with_adjoint()[1])"), cwd=objects).stdout
    assert_xbraids_adjoint_example(printed, -float(printed.split()[-1]))  # its design is -1 - p


@pytest.mark.parametrize("library", ["with_mpich", "without_mpi"])
def test_adjoint_in_cxx(library, tmp_path, request):
    library = request.getfixturevalue(library)
    sources = ["-std=c++98", PROGRAMS / "adjoint.cpp"]
    program = library.link(tmp_path / "adjoint", *sources, language="c++")
    printed = library.run(2, [program], cwd=tmp_path).stdout
    assert_xbraids_adjoint_example(printed, float(printed.split()[-1]))


@pytest.mark.parametrize(
    ("function", "names"),
    [
        ("main", "access step init clone free sum norm"),
        ("with_adjoint", "objective step_diff step init clone free"),
        ("check_sum", "access init clone sum"),
    ],
)
def test_exception_of_a_cython_callback_reaches_the_caller(objects, function, names):
    code = f"print(*[o.raised_by(o.{function}, n) for n in sys.argv[1:]], file=sys.stderr)"
    command = [*python(f"import objects as o; {code}; print(min(o.main()))"), *names.split()]
    done = run(command, cwd=objects)
    assert done.stderr == names + "\n"
    assert float(done.stdout.split()[-1]) == pytest.approx(1.5**-10)


def test_cython_client_survives_its_exception(with_mpich, tmp_path):
    source = shutil.copy(PROGRAMS.parent / "clients" / "callback_exception.pyx", tmp_path)
    run(
        [sys.executable, "-m", "cython", "-3", "-I", with_mpich.prefix / "braid", source],
        timeout=300,
    )
    link_module(with_mpich, tmp_path / "callback_exception.c", tmp_path)
    assert (
        run(python("import callback_exception"), cwd=tmp_path).stdout == "raised by braid_Drive\n"
    )


def test_cython_rank_without_a_vector_ends_the_job_with_its_traceback(with_mpich, objects):
    code = (
        "import objects; objects.FAILING = {'clone'} if MPI.COMM_WORLD.rank else (); objects.main()"
    )
    done = with_mpich.run(2, python(code), cwd=objects, check=False)
    assert done.returncode != 0
    assert "KeyError: 'clone'" in done.stderr and "another rank waits" in done.stderr
