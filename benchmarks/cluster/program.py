"""Building ks_solve and running it, on real ranks or on simulated ones."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from case import Case

from pybraid._native.propagators import instruction_set

HERE = Path(__file__).resolve().parent
BUILD = HERE.parent.parent / "build" / "cluster"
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
        output_of(["make", "-j2", "-C", str(HERE), *choices], timeout)
        self.path = folder / "ks_solve"

    def run(self, case: Case, ranks: int = 1) -> Report:
        with tempfile.TemporaryDirectory() as name:
            job = Path(name, "job")
            case.job(ranks).tofile(job)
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
