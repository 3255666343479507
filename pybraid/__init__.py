"""Parallel-in-time integration of chaotic systems, by multigrid reduction in time."""

import pkgutil as _pkgutil

# Run from a checkout, this folder hides the installed package, which has the compiled modules.
__path__ = _pkgutil.extend_path(__path__, __name__)

from pybraid import problems
from pybraid._load import load
from pybraid._lowlevel.app import App
from pybraid._lowlevel.check import check
from pybraid._lowlevel.core import Core
from pybraid._lowlevel.status import Status
from pybraid._lyapunov.analysis import lyapunov
from pybraid._lyapunov.spectrum import Spectrum
from pybraid._result import ConvergenceWarning, Result
from pybraid._runge_kutta._tableau import Tableau
from pybraid._solve import solve
from pybraid._stepper import Stepper

__all__ = [
    "App",
    "ConvergenceWarning",
    "Core",
    "Result",
    "Spectrum",
    "Status",
    "Stepper",
    "Tableau",
    "check",
    "load",
    "lyapunov",
    "problems",
    "solve",
]
__version__ = "0.1.0"
