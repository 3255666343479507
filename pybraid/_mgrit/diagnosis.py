"""Finding out why a window has failed."""

from dataclasses import replace

from pybraid._mgrit.messages import describe_failure
from pybraid._mgrit.progress import Progress
from pybraid._mgrit.window import Position, Task, Window, solve_window
from pybraid._native.core import Fault
from pybraid._propagators.system import quiet_overflow

# On more, stepping through the window takes longer than the iterations that have just failed.
MOST_RANKS_TO_STEP_IN_SEQUENCE = 8


def explain(task: Task, start: Position, window: Window) -> str:
    """Collective."""
    outcome, communicator = window.outcome, task.communicator
    sentences = [describe_failure(window, task.system)]
    raised = rejections(task) if outcome.runaway is None and window.settings.levels > 1 else []
    if raised or (outcome.diverged and not outcome.blows_up):
        sentences = _compare_with_stepping(sentences[0], task, start, window, bool(raised))
    if raised:
        sentences.append(f"At a trial state, a function of yours raised {raised[0]}.")
    if start.step > 0:
        sentences.append(f"The windows up to t = {window.piece.start:.6g} have converged.")
    newton_failed = outcome.failure is not None and outcome.failure.fault != Fault.OVERFLOW
    with communicator.failing_together(), quiet_overflow():
        sentences.append(
            task.system.propagators.diagnose(newton_failed) if communicator.rank == 0 else ""
        )
    return communicator.broadcast(" ".join(sentences).strip())


def rejections(task: Task) -> list[str]:
    """Collective. The latest exception that has made a step fail, of each rank that has one."""
    log = task.system.propagators.log
    mine = None if log is None or log.rejection is None else repr(log.rejection)
    return [text for text in task.communicator.all_gather(mine) if text]


def _compare_with_stepping(
    divergence: str, task: Task, start: Position, window: Window, at_any_cost: bool
) -> list[str]:
    """Only the fine level can tell a blow-up of the solution from one of the iteration.

    If the solution leads a function of the user's to an exception, this raises it.
    """
    if task.communicator.size > MOST_RANKS_TO_STEP_IN_SEQUENCE and not at_any_cost:
        return [divergence, "If sequential stepping (1 level) fails too, suspect a blow-up."]
    sequential = replace(window.settings, levels=1, coarsening=(), rank=0)
    quiet = replace(task, report=Progress(False, task.grid))
    stepped = solve_window(quiet, sequential, start, window.piece.steps, may_give_up=False)
    if stepped.outcome.converged:
        return [divergence, "Sequential stepping (1 level) succeeds."]
    return [describe_failure(stepped, task.system), "That is in sequential stepping."]
