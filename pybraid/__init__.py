"""Parallel-in-time integration of chaotic systems, by multigrid reduction in time."""

import pkgutil as _pkgutil

# Run from a checkout, this folder hides the installed package, which has the compiled modules.
__path__ = _pkgutil.extend_path(__path__, __name__)

from pybraid import _old_modules, problems
from pybraid._api.load import load
from pybraid._api.lyapunov import lyapunov
from pybraid._api.plan import plan
from pybraid._api.solve import solve
from pybraid._api.solve_ivp import solve_ivp
from pybraid._braid.app import App
from pybraid._braid.check import check
from pybraid._braid.core import Core
from pybraid._braid.status import Status
from pybraid._methods.tableau import Tableau
from pybraid._model.convergence import ConvergenceWarning
from pybraid._model.forecast import Forecast
from pybraid._model.result import Result
from pybraid._model.spectrum import Spectrum
from pybraid._propagators.stepper import Stepper
from pybraid._version import __version__ as __version__

__all__ = [
    "App",
    "ConvergenceWarning",
    "Core",
    "Forecast",
    "Result",
    "Spectrum",
    "Status",
    "Stepper",
    "Tableau",
    "check",
    "load",
    "lyapunov",
    "plan",
    "problems",
    "solve",
    "solve_ivp",
]

_old_modules.register()
