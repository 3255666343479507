"""The file of measurements: one line for each run, added as it ends."""

import json
import statistics
from dataclasses import asdict
from pathlib import Path
from typing import Any

from program import HERE, Report
from studies import Run

from pybraid import Forecast

STORED = HERE / "results.jsonl"


def key_of(run: Run) -> Any:
    """Only the fields that are set, to keep the file short."""
    return {k: v for k, v in asdict(run).items() if v}


class Results:
    def __init__(self, path: Path = STORED) -> None:
        self._path = path
        lines = path.read_text().splitlines() if path.exists() else []
        self._records: list[Report] = [json.loads(line) for line in lines]

    def add(self, run: Run, report: Report, forecast: Forecast) -> None:
        kept = {name: report[name] for name in ("seconds", "iterations") if name in report}
        if (used := forecast.settings).levels > 1:
            expected = round(forecast.speedup, 2)
            kept |= {"cycle": used.cycle, "factors": used.coarsening, "expected": expected}
        self._records.append({"run": key_of(run)} | kept)
        with self._path.open("a") as file:
            print(json.dumps(self._records[-1]), file=file)

    def of(self, run: Run) -> list[Report]:
        key = key_of(run)
        return [record for record in self._records if record["run"] == key]

    def times(self, run: Run) -> list[float]:
        return [record["seconds"] for record in self.of(run)]

    def seconds(self, run: Run) -> float:
        return statistics.median(self.times(run))

    def iterations(self, run: Run) -> int:
        return int(self.of(run)[0]["iterations"])

    def speed_up(self, run: Run) -> float:
        """Over sequential stepping with the same fine steps."""
        return self.seconds(run.in_sequence) / self.seconds(run)
