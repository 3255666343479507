"""The Python surface against the core's headers; statuses, refusals and output."""

import re
import sys

import numpy as np
import pytest
from lowlevel_apps import Decay, quiet_core, solved, variant

import pybraid
from pybraid import Core, Status

from launch import ROOT, run

HEADERS = "".join(path.read_text() for path in (ROOT / "xbraid/include").glob("*.h"))
FUNCTIONS = set(re.findall(r"^(?:braid_Int |char \*|void )braid_(\w+)\(", HEADERS, re.M))
USED_BY_CORE_ITSELF = {"Init", "SetPrinter", "SetStopTest", "GetConvergence", "DiscardSolution"}
USED_BY_CORE_ITSELF |= {"CaptureErrors", "ClearError"}
USED_BY_SOLVE_ALONE = {"DriveNested"}

NOT_IN_A_STEP = {f"get_{name}" for name in ("ftprior", "ftstop", "ctprior", "ctstop")}
NOT_IN_A_STEP |= {"get_tprior_tstop", "get_single_error_est_access"}


def public(owner):
    return {name for name in dir(owner) if not name.startswith("_")}


def squeezed(names):
    return {name.replace("_", "").lower() for name in names}


def test_every_function_of_the_headers_has_a_method_and_no_other_exists():
    queries = {name for name in FUNCTIONS if "Status" in name} | {"GetSpatialAccuracy"}
    extras = {"Caller", "set_basis_vec", "set_ustop_bar"}
    assert squeezed(public(Status) - extras) == squeezed(q.split("Status")[-1] for q in queries)
    extras = {"RAND_MAX", "converged", "diverged", "message", "grace_period"}
    assert squeezed(public(Core) - extras) == squeezed(
        FUNCTIONS - queries - USED_BY_CORE_ITSELF - USED_BY_SOLVE_ALONE
    )


def test_caller_codes_are_those_of_the_header():
    codes = re.findall(r"#define braid_ASCaller_(\w+) (\d+)", HEADERS)
    assert len(codes) == len(Status.Caller)
    for name, code in codes:
        assert squeezed([Status.Caller(int(code)).name]) == squeezed([name])


def test_the_reference_describes_everything():
    for owner in (Core, Status, pybraid.App):
        for name in public(owner):
            member = getattr(owner, name)
            is_method = callable(member) or isinstance(member, property)
            assert member.__doc__ if is_method else f"{name} : " in owner.__doc__, name
    assert all(f"`{caller.name}`" in Status.__doc__ for caller in Status.Caller)


def test_queries_in_a_step():
    answers = {}

    def step(self, u, ustop, fstop, status):
        if (status.get_level(), status.get_tindex(), status.get_iter()) == (1, 2, 1):
            status.set_old_fine_tolx(0.125)
            status.set_rfactor(2)
            status.set_rspace(True)
            for name in public(Status) - NOT_IN_A_STEP:
                if name.startswith("get_") and getattr(Status, name).__code__.co_argcount == 1:
                    answers[name[4:]] = getattr(status, name)()
            answers["factors"] = [status.get_cfactor(level) for level in (0, 1, 7)]
            answers["grid"] = status.get_tiul(1), status.get_time_values(1).tolist()
            answers["owners"] = status.get_proc(1, 4), status.get_proc(1, 5)
            answers["norms"] = status.get_rnorms().tolist(), status.get_rnorms(-1).tolist()
            answers["accuracy"] = status.get_spatial_accuracy(1e-2, 1e-8)
        return Decay.step(self, u, ustop, fstop, status)

    core = solved(variant(Decay, step=step), 2.0, max_levels=2, cfactor=(-1, 4))
    norm = core.get_rnorms()[1]
    assert (answers.pop("tcomm").size, answers.pop("all_error_est").size) == (1, 0)
    assert answers == {
        **{"t": 1, "tstop": 1.5, "tstart_tstop": (1, 1.5), "tindex": 2, "level": 1, "iter": 1},
        **{"done": False, "tild": (1, 1, 1, False), "nlevels": 2, "ntpoints": 16, "nrefine": 0},
        **{"calling_function": Status.Caller.FINTERP, "wrapper_test": False, "message_type": 0},
        **{"residual": norm, "tol": 1e-12, "old_fine_tolx": 0.125, "delta_rank": 0},
        **{"factors": [4, -1, -1], "grid": ((4, 0), [0, 0.5, 1, 1.5, 2]), "owners": (0, -1)},
        **{"norms": ([-1, norm], [norm]), "accuracy": 1e-2},
        **{"single_error_est_step": -1, "num_error_est": 0},
    }


def test_a_loose_inner_tolerance_keeps_the_solve_going():
    def sync(status):
        status.set_tight_fine_tolx(status.get_iter() >= 11)

    assert solved(Decay(), sync=sync).get_num_iter() == 12


@pytest.mark.parametrize("query", ["get_t", "get_tcomm", "get_rnorms", "get_delta_rank"])
def test_a_kept_status_raises(query):
    kept = []
    solved(variant(Decay, access=lambda self, u, status: kept.append(status))).destroy()
    with pytest.raises(RuntimeError, match="until its callback returns"):
        getattr(kept[0], query)()


@pytest.mark.parametrize(
    ("query", "kind", "words"),
    [
        (lambda status: status.get_tstop(), RuntimeError, "no meaning in sync"),
        (lambda status: status.get_tiul(9), ValueError, "level must be at most"),
        (lambda status: status.get_basis_vec(0), IndexError, "rank here is 0"),
    ],
)
def test_bad_queries(query, kind, words):
    with pytest.raises(kind, match=words):
        solved(Decay(), sync=query)


@pytest.mark.parametrize(
    ("setter", "arguments", "kind", "words"),
    [
        ("max_levels", [0], ValueError, "levels must be at least 1"),
        ("max_levels", [2.5], TypeError, "must be an integer"),
        ("max_iter", [2**40], ValueError, "at most"),
        ("cfactor", [-2, 2], ValueError, "no level -2"),
        ("abs_tol", [np.nan], ValueError, "must be finite"),
        ("objective_only", [True], ValueError, "init_adjoint must come"),
        ("temporal_norm", [4], ValueError, "temporal norm must be"),
        ("sync", [3], TypeError, "function or None"),
        ("buf_alloc_free", [bytearray, None], ValueError, "together"),
        ("lyapunov_estimation", [0, 1, 1], ValueError, "set_delta_correction must come"),
        ("print_file", [ROOT / "no/such/folder"], OSError, "cannot write"),
        ("richardson_estimation", [0, 1, 1], ValueError, "order"),
        ("spatial_coarsen", [3], TypeError, "function or None"),
    ],
)
def test_a_refusal_gives_its_reason_and_changes_nothing(setter, arguments, kind, words, capfd):
    core = quiet_core(Decay(), periodic=False, spatial_coarsen=None, spatial_refine=None)
    with pytest.raises(kind, match=words):
        getattr(core, f"set_{setter}")(*arguments)
    core.drive()
    assert core.converged
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "arguments", [(Decay, 0, 1, 4), (Decay(), 1, 1, 4), (Decay(), 0, np.nan, 4), (Decay(), 0, 1, 0)]
)
def test_bad_arguments_of_a_core(arguments):
    with pytest.raises((TypeError, ValueError), match=r"(app|tstop|ntime) must be"):
        Core(*arguments)


@pytest.mark.parametrize(
    ("times", "words"), [(np.zeros(17), "strictly increasing"), (np.arange(16), r"shape \(17,\)")]
)
def test_a_bad_time_grid(times, words):
    with pytest.raises(ValueError, match=words):
        solved(Decay(), time_grid=lambda lower, upper: times)


def test_files_appear_only_on_request(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Core(Decay(), 0, 1, 8).drive()
    assert not list(tmp_path.iterdir())
    core = solved(Decay(), file_io_level=1, default_print_file=(), timings=2, timer_file="t")
    core.print_stats()
    core.write_conv_history(tmp_path / "history")
    core.reset_timer()
    core.print_timers()
    assert np.loadtxt("history")[:, 1] == pytest.approx(core.get_rnorms())
    assert re.search(r"step +0.000e", (tmp_path / "t_0000.txt").read_text())
    assert "Braid Solver Stats" in (tmp_path / "braid_runtime.out").read_text()
    assert (tmp_path / "braid.out.cycle").exists()


WITHOUT_MPI = """
import sys
sys.modules["mpi4py.MPI"] = None
import pybraid

class Talker(pybraid.App):
    init = lambda self, t: 1.0
    step = lambda self, u, ustop, fstop, status: u / 2
    sync = lambda self, status: print("Python: sync")

print("Python:", pybraid.Core.split_commworld(1), [pybraid.Core.rand() for _ in range(3)])
pybraid.check(Talker())
core = pybraid.Core(Talker(), 0, 1, 4)
core.set_print_level(1)
core.set_abs_tol(1e-9)
core.drive()
print("Python:", core.converged)
"""


def test_without_mpi_and_into_a_pipe_the_lines_come_in_order():
    lines = [line for line in run([sys.executable, "-c", WITHOUT_MPI]).stdout.split("\n") if line]
    assert lines[0] == "Python: (None, None) [16838, 5758, 10113]"
    assert lines[-1] == "Python: True"
    assert re.fullmatch("PBP(PB)+P", "".join(line.strip()[0] for line in lines))
