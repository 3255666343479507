"""Keywords as the attributes of an HDF5 group."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pybraid._methods.tableau import Tableau

if TYPE_CHECKING:
    import h5py


def store_keywords(group: h5py.Group, keywords: Mapping[str, Any]) -> None:
    """A tableau is JSON text, and None is empty text."""
    for name in set(group.attrs) - keywords.keys():
        del group.attrs[name]
    for name, value in keywords.items():
        group.attrs[name] = _storable(value)


def _storable(value: Any) -> Any:
    if isinstance(value, Tableau):
        return json.dumps({part: getattr(value, part).tolist() for part in "abc"})
    if isinstance(value, tuple):
        return np.array(value) if value else np.empty(0, "<i8")
    return "" if value is None else value


def stored_keywords(group: h5py.Group) -> dict[str, Any]:
    return {name: _plain(value) for name, value in group.attrs.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        return Tableau(**json.loads(value)) if value.startswith("{") else value or None
    return tuple(value.tolist()) if value.ndim else value.item()
