"""Finding out why a window has failed."""

from dataclasses import replace

from pybraid._system import quiet_overflow
from pybraid._windows.diagnosis import describe_failure
from pybraid._windows.iteration import Fault
from pybraid._windows.progress import Progress
from pybraid._windows.window import Position, Task, Window, solve_window

# On more, stepping through the window takes longer than the iterations that have just failed.
MOST_RANKS_TO_STEP_IN_SEQUENCE = 8


def explain(task: Task, start: Position, window: Window) -> str:
    """Collective."""
    outcome, team = window.outcome, task.team
    sentences = [describe_failure(window, task.problem)]
    if outcome.diverged and not outcome.blows_up:
        sentences = _with_verdict_of_stepping(sentences[0], task, start, window)
    if start.step > 0:
        sentences.append(f"The windows up to t = {window.piece.start:.6g} have converged.")
    unsolved = outcome.failure is not None and outcome.failure.fault != Fault.OVERFLOW
    with team.failing_together(), quiet_overflow():
        sentences.append(task.problem._suspicion(unsolved) if team.rank == 0 else "")
    return team.broadcast(" ".join(sentences).strip())


def _with_verdict_of_stepping(
    divergence: str, task: Task, start: Position, window: Window
) -> list[str]:
    """Only the fine level can tell a blow-up of the solution from one of the iteration."""
    if task.team.size > MOST_RANKS_TO_STEP_IN_SEQUENCE:
        return [divergence, "If sequential stepping (1 level) fails too, suspect a blow-up."]
    sequential = replace(window.settings, levels=1, coarsening=(), rank=0)
    quiet = replace(task, report=Progress(False, task.grid))
    stepped = solve_window(quiet, sequential, start, window.piece.steps, eager=False)
    if stepped.outcome.converged:
        return [divergence, "Sequential stepping (1 level) succeeds."]
    return [describe_failure(stepped, task.problem), "That is in sequential stepping."]
