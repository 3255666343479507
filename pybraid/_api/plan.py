"""`plan`: the settings of a solve and its expected speed-up, without solving."""

import inspect
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pybraid._api.arguments import KEYWORDS_OF_F, shared_task
from pybraid._api.solve import solve
from pybraid._mgrit.tuning.memory import memory_budget
from pybraid._mgrit.tuning.planner import Planner
from pybraid._model import checks
from pybraid._model.forecast import Forecast
from pybraid._model.settings import OPTIONS, checked_keywords
from pybraid._parallel.communicator import Communicator


def plan(f: Any, t_span: ArrayLike, y0: ArrayLike, *, ranks: int = 1, **keywords: Any) -> Forecast:
    """Return the settings that `solve` would choose on so many ranks, and the speed-up to expect.

    It runs on one process, needs no MPI, and takes only the few hundred steps of the probe. Use it
    to size a job before you submit it.

    Parameters
    ----------
    f : callable, Stepper or built-in problem
        As for `solve`.
    t_span : array_like
        As for `solve`.
    y0 : array_like
        As for `solve`.
    ranks : int, default 1
        The number of MPI ranks. Each is taken to have as much memory as this process has.
    **keywords
        Any keywords of `solve`, with `steps` unless `t_span` lists the times. Those that only say
        where the states go have no effect.

    Returns
    -------
    Forecast
        The settings, the expected speed-up over `levels=1`, and the ranks that break even.

    Raises
    ------
    TypeError, ValueError
        If `solve` would refuse the arguments.

    Examples
    --------
    >>> import pybraid
    >>> ks = pybraid.problems.KuramotoSivashinsky(nx=1024)
    >>> forecast = pybraid.plan(ks, (0, 90), ks.initial_state(), steps=131072, ranks=16)
    >>> forecast.settings.cycle, forecast.speedup > 2
    ('nested', True)
    """
    inspect.signature(solve).bind(f, t_span, y0, **keywords)
    mpi_ranks, alone = checks.integer("ranks", ranks, 1), Communicator()
    given = checked_keywords({name: keywords.get(name) for name in OPTIONS})
    if checks.switch("lyapunov", keywords.get("lyapunov", False)):
        raise ValueError("plan has no model of the Lyapunov analysis: leave out lyapunov")
    if keywords.get("steps") is None and np.size(t_span) == 2:
        raise TypeError("plan needs steps: where tolerances choose them, only the solve finds out")
    extras = {name: keywords.get(name) for name in KEYWORDS_OF_F}
    task = shared_task(alone, f, t_span, y0, keywords.get("steps"), extras, progress=False)
    memory = replace(memory_budget(alone, task.system.dimension, 0), ranks=mpi_ranks)
    chosen = Planner(task.system, task.grid, memory).choose(given, 0, task.y0.ravel(), alone)
    assert chosen.forecast is not None
    return chosen.forecast
