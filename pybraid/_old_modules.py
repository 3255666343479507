"""The modules of release 0.1.0 that its pickles name, as aliases of today's.

A pickle names each class by its module. If a class that can end up in a result moves, add its old
place here. If one of its fields is renamed, see `_model/pickling.py`.
"""

import pkgutil
import sys
from functools import partial
from types import ModuleType

PUBLIC = {
    "_load": ["load"],
    "_lowlevel.app": ["App"],
    "_lowlevel.check": ["check"],
    "_lowlevel.core": ["Core"],
    "_lowlevel.status": ["Status"],
    "_lyapunov.spectrum": ["Spectrum"],
    "_result": ["ConvergenceWarning", "Result"],
    "_runge_kutta._tableau": ["Tableau"],
    "_solve": ["solve"],
    "_stepper": ["Stepper"],
}
MOVED = {(module, name): f"pybraid:{name}" for module in PUBLIC for name in PUBLIC[module]} | {
    ("_lyapunov.spectrum", "SpectrumSettings"): "pybraid._model.spectrum:SpectrumSettings",
    ("_settings", "Settings"): "pybraid._model.settings:Settings",
    ("_storage.output", "_read_slice"): "pybraid._io.output:read_slice",
    ("_storage.subject", "Subject"): "pybraid._io.run_identity:RunIdentity",
    ("_team", "Team"): "pybraid._parallel.communicator:Communicator",
}
PACKAGES = ["_lowlevel", "_runge_kutta", "_storage"]


def register() -> None:
    """Imports nothing yet, since h5py is slow to load."""
    for old in [*PACKAGES, *(module for module, _ in MOVED)]:
        alias = ModuleType(f"pybraid.{old}")
        vars(alias)["__getattr__"] = partial(_find, old)
        sys.modules.setdefault(alias.__name__, alias)


def _find(module: str, name: str) -> object:
    if (module, name) not in MOVED:
        raise AttributeError(f"module 'pybraid.{module}' has no attribute {name!r}")
    return pkgutil.resolve_name(MOVED[module, name])
