"""Building the core as its users do, and running the C programs of this suite."""

import json
import tempfile
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

from launch import ROOT, Mpi, run

HERE = Path(__file__).parent
CONFORMANCE = ROOT / "tests" / "conformance"
ERROR_GENERIC, ERROR_ARG = 1, 4
WARNINGS = ["-Wall", "-Wextra", "-Werror"]
SANITIZERS = ["-g", "-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
SANITIZER_OPTIONS = {
    "ASAN_OPTIONS": "detect_leaks=1",
    "LSAN_OPTIONS": f"suppressions='{HERE / 'mpi_leaks.supp'}':print_suppressions=0",
}


@dataclass(frozen=True)
class Library:
    mpi: Mpi
    prefix: Path
    flags: list

    @classmethod
    def install(cls, mpi, folder, flags):
        flags = [*flags, *WARNINGS]
        places = [f"PREFIX={folder / 'prefix'}", f"BUILD={folder / 'build'}"]
        tools = [f"MPICC={mpi.mpicc}", f"CFLAGS={' '.join(flags)}"]
        run(["make", "-j2", "-C", ROOT / "xbraid", "install", *places, *tools], timeout=300)
        return cls(mpi, folder / "prefix", flags)

    def link(self, name, sources):
        path = self.prefix / name
        library = [f"-I{self.prefix}/include", f"-L{self.prefix}/lib", "-lbraid", "-lm"]
        run([self.mpi.mpicc, *self.flags, *sources, *library, "-o", path], timeout=300)
        return Program(self.mpi, path)


@dataclass(frozen=True)
class Program:
    mpi: Mpi
    path: Path

    def run(self, arguments, ranks, folder, check=True):
        command = [self.path, *arguments.split()]
        return self.mpi.run(ranks, command, cwd=folder, env=SANITIZER_OPTIONS, check=check)


def run_driver(program, arguments, ranks=1):
    """The line of JSON from driver.c, with its standard error under "errors"."""
    with tempfile.TemporaryDirectory() as folder:
        done = program.run(arguments, ranks, folder)
    line = next(line for line in done.stdout.splitlines() if line.startswith("{"))
    return json.loads(line) | {"errors": done.stderr}


def recorded_cases(tier, file="cases.jsonl"):
    cases = map(json.loads, (CONFORMANCE / file).read_text().splitlines())
    return [case for case in cases if case["tier"] == tier]


def case_name(case):
    return case["arguments"] or "defaults"


def as_words(settings):
    """The rank leads, because Lyapunov settings that come before it are ignored."""
    names = sorted(settings, key=lambda name: name != "rank")
    return " ".join(f"{name}={settings[name]}" for name in names)


def as_settings(words):
    pairs = (word.split("=") for word in words.split() if "=" in word)
    return {name: text if text.isalpha() else json.loads(text) for name, text in pairs}


@dataclass
class Trace:
    """One run of the probe: what it printed, and the events of each world rank."""

    out: str
    err: str
    ranks: list

    def events(self, *kinds, rank=None):
        chosen = self.ranks if rank is None else [self.ranks[rank]]
        return [event for events in chosen for event in events if event.kind in kinds]

    @property
    def result(self):
        return self.events("result")[-1]

    @property
    def solution(self):
        """The first component at each point, as the last final pass showed it."""
        shown = {event.TIndex: event.u for event in self.events("access") if event.Done}
        return [shown[i] for i in range(len(shown))]

    def codes(self, name):
        return [event.code for event in self.events("call") if event.name == name]


def stepped(steps=10, stop=5):
    return [(1 + stop / steps) ** -i for i in range(steps + 1)]


def final_points(trace):
    return sorted((e for e in trace.events("access") if e.Done), key=lambda event: event.TIndex)


def read_events(path):
    lines = path.read_text().replace("'", '"').splitlines()
    return [SimpleNamespace(**json.loads(line)) for line in lines]


def run_probe(program, arguments, ranks, folder):
    done = program.run(arguments, ranks, folder)
    events = [read_events(Path(folder) / f"trace.{rank}") for rank in range(ranks)]
    trace = Trace(done.stdout, done.stderr, events)
    assert [event.live for event in trace.events("exit")] == [0] * ranks, "vectors were leaked"
    return trace
