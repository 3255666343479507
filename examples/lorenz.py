"""What θ and Δ each do for V-cycles on the Lorenz system: mpiexec -n 2 python lorenz.py"""

from mpi4py import MPI

import pybraid

lorenz = pybraid.problems.Lorenz()
t_span = (0, 4 * lorenz.lyapunov_time)
case = {"steps": 8192, "levels": 2, "cycle": "V"}
variants = {
    "plain": {"theta": False, "rank": 0},
    "theta": {"theta": True, "rank": 0},
    "Delta": {"theta": False, "rank": 3},
    "both": {"theta": True, "rank": 3},
}

for name, keywords in variants.items():
    result = pybraid.solve(lorenz, t_span, lorenz.initial_state(), **case, **keywords)
    if MPI.COMM_WORLD.rank == 0:
        print(f"{name:<6} {result.message}")
