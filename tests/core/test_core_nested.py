"""braid_DriveNested from C, under the sanitizers, against stepping in Python."""

import math

import pytest
from core_programs import ERROR_ARG, Program, run_driver
from hypothesis import given, settings
from hypothesis import strategies as st

CONVERGED, FINE_STEP_FAILED = 0, 1


@pytest.fixture(scope="session")
def nested(sanitized_driver):
    program = Program(sanitized_driver.mpi, sanitized_driver.path.with_name("nested_driver"))

    def run(steps=2000, levels=3, factor=4, width=8, chunk=16, jacobians=0, fails_at=-1, ranks=1):
        words = f"{steps} {levels} {factor} {width} {chunk} {jacobians} {fails_at}"
        return run_driver(program, words, ranks)

    return run


def stepped(steps, taken):
    u, h = 0.5, 20 / steps
    for i in range(taken):
        u += h * (1 - u * u + math.sin(h * i))
    return u


@settings(max_examples=12)
@given(
    steps=st.integers(1000, 3000),
    levels=st.integers(1, 4),
    factor=st.integers(2, 3),
    intervals=st.sampled_from([1, 2, 7, 50]),
    jacobians=st.integers(0, 1),
    ranks=st.integers(2, 3),
)
def test_it_agrees_with_stepping_whatever_the_batches_and_the_ranks(
    nested, steps, levels, factor, intervals, jacobians, ranks
):
    alone = nested(steps, levels, factor, 1, factor, jacobians)
    shared = nested(steps, levels, factor, 5, intervals * factor, jacobians, ranks=ranks)
    assert (alone["code"], alone["status"], alone["front"]) == (0, CONVERGED, steps)
    assert alone["last"] == pytest.approx(stepped(steps, steps), abs=1e-10)
    assert (shared["last"], shared["all_steps"]) == (alone["last"], alone["all_steps"])


def test_batches_are_as_wide_as_allowed_and_the_ranks_share_the_steps_evenly(nested):
    report = nested(width=8, ranks=2)
    assert report["widest"] == 8
    assert report["most_steps"] < 0.53 * report["all_steps"]


@pytest.mark.parametrize("jacobians", [0, 1])
def test_a_failing_fine_step_ends_it_at_the_start_of_that_interval(nested, jacobians):
    report = nested(jacobians=jacobians, fails_at=1234, ranks=2)
    assert (report["status"], report["front"]) == (FINE_STEP_FAILED, 1232)
    assert report["last"] == pytest.approx(stepped(2000, 1232), abs=1e-10)


def test_unstable_coarsest_steps_leave_the_solution_to_the_finer_levels(nested):
    report = nested(steps=1280, levels=4, factor=4)  # steps of 1, where 0.7 is the limit
    assert report["status"] == CONVERGED
    assert report["last"] == pytest.approx(stepped(1280, 1280), abs=1e-10)


def test_a_chunk_that_splits_an_interval_is_refused(nested):
    report = nested(chunk=6, ranks=2)
    assert report["code"] & ERROR_ARG
    assert "multiple of the first factor" in report["errors"]
