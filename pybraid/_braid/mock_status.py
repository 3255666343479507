"""The answers of a status outside a solve, as if in a solve of one step."""

from collections.abc import Sequence
from typing import Any

import numpy as np

CONSTANTS = {
    "GetWrapperTest": 1,
    "GetNTPoints": 1,
    "GetTIUL": (1, 0),
    "GetTol": 1e-9,
    **dict.fromkeys(["GetCallingFunction", "GetCFactor", "GetResidual", "GetOldFineTolx"], -1),
    **dict.fromkeys(["GetSingleErrorEstStep", "GetSingleErrorEstAccess"], -1),
}


class MockStatus:
    """Stands in for the core behind a `Status`. `basis` has the handles of the basis vectors."""

    def __init__(self, t: float, tstop: float, level: int = 0, basis: Sequence[int] = ()) -> None:
        self.asked: set[str] = set()
        self._basis = dict(enumerate(basis))
        self._answers = CONSTANTS | {
            "GetT": t,
            "GetTstop": tstop,
            "GetLevel": level,
            "GetNLevels": level + 1,
            "GetDeltaRank": len(basis),
            "GetTimeValues": np.array([t, tstop]),
            "GetRNorms": np.array([-1.0]),
            **dict.fromkeys(["GetLocalLyapExponents", "GetAllErrorEst"], np.empty(0)),
        }

    def ask(self, name: str, *arguments: Any) -> Any:
        self.asked.add(name)
        if name == "GetBasisVec":
            return self._basis.get(int(arguments[0]), 0)
        if name == "GetSpatialAccuracy":
            return arguments[1]  # the tight one
        return self._answers.get(name, 0)
