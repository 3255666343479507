"""What existing programs need beyond the specification. Each program exits with 0 if it gets it."""

from pathlib import Path

import pytest

CLIENTS = sorted((Path(__file__).parent / "clients").glob("*.c*"))
ON_SEVERAL_RANKS = {"stored_vectors": [1, 2, 3]}


@pytest.mark.parametrize("source", CLIENTS, ids=lambda source: source.stem)
def test_client(with_mpich, source, tmp_path):
    language = "c++" if source.suffix == ".cpp" else "c"
    flags = ["-Wno-unused-parameter", source]
    program = with_mpich.link(tmp_path / "client", *flags, language=language)
    for ranks in ON_SEVERAL_RANKS.get(source.stem, [1]):
        done = with_mpich.run(ranks, [program], cwd=tmp_path, check=False)
        assert (done.returncode, done.stderr) == (0, ""), done.stdout
