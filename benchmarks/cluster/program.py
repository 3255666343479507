"""Building ks_solve, writing its job with the settings of `solve`, and running it."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pybraid import solve
from pybraid._methods.schedule import stage_weights
from pybraid._mgrit.tuning.memory import memory_budget
from pybraid._mgrit.tuning.planner import Planner
from pybraid._model.grid import TimeGrid, time_grid
from pybraid._model.settings import Settings, checked_keywords
from pybraid._model.types import Array
from pybraid._native.propagators import instruction_set
from pybraid._parallel.communicator import Communicator
from pybraid._propagators.system import System
from pybraid.problems import KuramotoSivashinsky
from pybraid.problems._kuramoto_sivashinsky import KsFactory
from pybraid.problems._registry import system_of

HERE = Path(__file__).resolve().parent
BUILD = HERE.parent.parent / "build" / "cluster"
MOST_LEVELS = 12  # as in job.h
LATENCY, BANDWIDTH = 1e-6, 12.5e9  # of each rank's link to the switch, in seconds and bytes
PLATFORM = f"""<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <cluster id="cluster" prefix="node" suffix="" radical="0-{{last}}" speed="1Gf"
           bw="{BANDWIDTH:.0f}Bps" lat="{LATENCY:f}s"/>
</platform>
"""
SIMULATOR = {
    "smpi/host-speed": "1Gf",  # that of the nodes, so that a second here is a second there
    "smpi/cpu-threshold": "0",  # no stretch of work is too short to count
    "smpi/allreduce": "rdb",  # recursive doubling, as MPI libraries do for short messages
    "smpi/bcast": "binomial_tree",
    "smpi/barrier": "ompi_recursivedoubling",
    "contexts/stack-size": "256",
}
# All ranks share the simulator's heap. By default, the first to call malloc after a collective
# tidies up the simulator's freed blocks, and is charged a millisecond or two for that.
HEAP = {"mxfast": 0, "tcache_count": 60000, "trim_threshold": 4 * 10**9}

Report = dict[str, Any]


@dataclass(frozen=True)
class Case:
    """A KS problem in one window, with keywords for `solve`."""

    nx: int
    steps: int
    lyapunov_times: float
    keywords: dict[str, Any] = field(default_factory=dict)
    newton_only: bool = False  # on the fine level, for the like-for-like comparison
    on_attractor: bool = False  # or else it starts from the paper's sine, which is smooth for long

    @property
    def problem(self) -> KuramotoSivashinsky:
        return KuramotoSivashinsky(self.nx)

    @property
    def grid(self) -> TimeGrid:
        return time_grid((0, self.lyapunov_times * self.problem.lyapunov_time), self.steps)

    @cached_property
    def start(self) -> Array:
        if not self.on_attractor:
            return self.problem.initial_state()
        noise = np.random.default_rng(0).normal(0, 0.3, self.nx)
        return solve(self.problem, (0, 200), noise - noise.mean(), steps=4000, levels=1).y[-1]

    @cached_property
    def system(self) -> System:
        return system_of(self.problem, self.grid, self.start)

    def settings(self) -> Settings:
        alone = Communicator(None)
        planner = Planner(self.system, self.grid, memory_budget(alone, self.nx, 0))
        given = checked_keywords({"window": self.steps} | self.keywords)
        return planner.choose(given, 0, self.start, alone).settings

    def job(self, profiles: bool) -> Array:
        """The fields of Job in job.h."""
        problem, settings = self.problem, self.settings()
        sizes = [self.nx, problem.length, self.steps, self.grid.stop, settings.levels]
        cycle = [settings.relaxation == "FCF", settings.cycle == "F", settings.rank]
        basis = [settings.defer_level, settings.coarse_vectors, settings.relax_vectors]
        features = settings.features
        switches = [features.locking, features.increments, features.containment, features.gathering]
        ending = [settings.tol, settings.max_iterations, *switches, profiles]
        rows = [self.start, self.system.dynamics.initial_basis(settings.rank).ravel()]
        return np.concatenate([sizes, cycle, basis, ending, self._levels(settings).ravel(), *rows])

    def _levels(self, settings: Settings) -> Array:
        factory, piece = KsFactory(self.problem), self.grid.piece(0, self.steps)
        tableaus = factory.tableaus(settings, piece, self.start)
        factors, efforts = [*settings.coarsening, 1], factory.efforts(settings, piece)
        levels = np.zeros((MOST_LEVELS, 11))
        for i, tableau in enumerate(tableaus):
            effort = [*efforts[i], self.newton_only and i == 0]
            levels[i] = [factors[i], *effort, *tableau.a.ravel(), *stage_weights(tableau)]
        return levels


def tool(name: str) -> str:
    """The one that belongs to this Python environment, if it has one."""
    return shutil.which(name, path=Path(sys.executable).parent) or name


def output_of(command: list[str], timeout: float) -> str:
    # timeout(1) signals the whole group, so that the launchers' children end too.
    limited = ["timeout", str(timeout), *command]
    done = subprocess.run(limited, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} gave {done.returncode}\n{done.stderr}")
    return done.stdout


class Program:
    """ks_solve, for the simulator or for the real MPI."""

    def __init__(self, simulated: bool, build: Path = BUILD, timeout: float = 3600) -> None:
        self.simulated, self.timeout = simulated, timeout
        compiler, simd = "smpicc" if simulated else "mpicc", instruction_set()
        folder = build / f"{compiler}-{simd}"
        choices = [f"MPICC={tool(compiler)}", f"SIMD={simd}", f"BUILD={folder}"]
        output_of(["make", "-C", str(HERE), *choices], timeout)
        self.path = folder / "ks_solve"

    def run(self, case: Case, ranks: int = 1, profiles: bool = False) -> Report:
        with tempfile.TemporaryDirectory() as name:
            job = Path(name, "job")
            case.job(profiles).tofile(job)
            command = [*self._launcher(ranks, Path(name)), os.fspath(self.path), os.fspath(job)]
            report: Report = json.loads(output_of(command, self.timeout))
        return report

    def _launcher(self, ranks: int, folder: Path) -> list[str]:
        if not self.simulated:
            return [tool("mpiexec"), "-n", str(ranks)]
        platform, hosts = folder / "platform.xml", folder / "hosts"
        platform.write_text(PLATFORM.format(last=ranks - 1))
        hosts.write_text("".join(f"node{i}\n" for i in range(ranks)))
        files = ["-platform", str(platform), "-hostfile", str(hosts)]
        options = [f"--cfg={key}:{value}" for key, value in SIMULATOR.items()]
        tunables = ":".join(f"glibc.malloc.{key}={value}" for key, value in HEAP.items())
        smpirun = ["env", f"GLIBC_TUNABLES={tunables}", "smpirun"]
        # The program has no variable that ranks must keep apart.
        return [*smpirun, "-np", str(ranks), "-no-privatize", *files, *options]
