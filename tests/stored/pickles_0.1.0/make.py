"""Made the files beside it, with pybraid 0.1.0: mpiexec -n 2 python make.py. Never remake them."""

import operator
import pickle
from pathlib import Path

from mpi4py import MPI

import pybraid
from pybraid.problems import KuramotoSivashinsky, Lorenz, Lorenz96

LORENZ = Lorenz(rho=29)
MIDPOINT = pybraid.Tableau([[0, 0], [0.5, 0]], [0, 1])
RUN = LORENZ, (0, 0.25), LORENZ.initial_state()
ALONE = {"steps": 64, "comm": MPI.COMM_SELF}

Path.absolute = lambda path: path  # so that the pickle finds run.h5 in any checkout
samples = {"slice": pybraid.solve(*RUN, steps=64)}
if MPI.COMM_WORLD.rank == 1:
    samples |= {
        "result": pybraid.solve(*RUN, method=MIDPOINT, window=32, **ALONE),
        "result_with_output": pybraid.solve(*RUN, output="run.h5", **ALONE),
        "result_with_spectrum": pybraid.solve(*RUN, lyapunov=True, **ALONE),
        "spectrum": pybraid.lyapunov(*RUN, vectors="covariant", times=[0.1, 0.15], **ALONE),
        "problems": [LORENZ, Lorenz96(5, 7.0), KuramotoSivashinsky(16, 22.0)],
        "stepper": pybraid.Stepper(operator.add),
        "classes": [pybraid.Result, pybraid.App, pybraid.solve, pybraid.ConvergenceWarning],
    }
    for name, value in samples.items():
        Path(f"{name}.pickle").write_bytes(pickle.dumps(value))
    Path("result_protocol_0.pickle").write_bytes(pickle.dumps(samples["result"], 0))
