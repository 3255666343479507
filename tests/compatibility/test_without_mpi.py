"""The stand-ins for MPI in the sequential build, against a real library."""

import pytest
from installations import PROGRAMS

from launch import run

SOURCE = PROGRAMS / "one_process.c"


@pytest.fixture(scope="module")
def program(without_mpi, tmp_path_factory):
    return without_mpi.link(tmp_path_factory.mktemp("stubs") / "alone", SOURCE)


def test_stand_ins_answer_as_mpi_does(program, with_mpich, tmp_path):
    expected = with_mpich.run(1, [with_mpich.link(tmp_path / "real", SOURCE)]).stdout
    assert "Gatherv 0 7 8" in expected
    assert run([program]).stdout == expected


def test_waiting_for_a_message_that_cannot_come_is_an_error(program):
    done = run([program, "wait"], check=False)
    assert done.returncode and "a message that it has not sent" in done.stderr
