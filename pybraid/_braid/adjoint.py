"""The methods of `Core` that give the gradient of an objective."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

from pybraid._braid.app import App, optional
from pybraid._braid.setters import ArgumentCheck, Callback, callback
from pybraid._model.checks import real, switch

DERIVATIVES = ("objective_t_diff", "step_diff", "reset_gradient")
POSTPROCESSING = ("postprocess_objective", "postprocess_objective_diff")


class AdjointMethods(ABC):
    """XBraid's adjoint functions. Each setter is collective, and must follow `init_adjoint`."""

    _app: App

    @abstractmethod
    def _set(self, function: str, **arguments: tuple[ArgumentCheck, object]) -> None:
        """Call braid_<function> on the checked arguments, and install those that are callbacks."""

    @abstractmethod
    def _ask(self, function: str) -> Any:
        """The answer of braid_<function>."""

    def init_adjoint(
        self,
        objective_t: Callback | None = None,
        objective_t_diff: Callback | None = None,
        step_diff: Callback | None = None,
        reset_gradient: Callback | None = None,
    ) -> None:
        """Make `drive` compute an objective, and its gradient by parameters of the app.

        The objective is the sum of a term at each point of level 0. The parameters and the gradient
        are yours to keep, usually in the app. Each rank accumulates its share of the gradient: sum
        the shares after `drive`. Call this before the first solve. It turns `set_skip` off.

        Each argument defaults to the app's method of that name. The app's `postprocess_objective`
        and `postprocess_objective_diff` are installed too, if it has them.

        Parameters
        ----------
        objective_t : callable, optional
            `objective_t(u, status)` returns the term at one point, a real number.
        objective_t_diff : callable, optional
            `objective_t_diff(u, f_bar, status)` returns `f_bar` times the term's derivative by `u`.
            It adds `f_bar` times the derivative by the parameters to the gradient.
        step_diff : callable, optional
            `step_diff(u, ustop, u_bar, status)` gets the read-only arguments of an earlier `step`,
            and the adjoint `u_bar` of its result, which it may overwrite. It applies the step's
            transposed derivatives to `u_bar`: it returns that by `u`, adds that by the parameters
            to the gradient, and gives that by `ustop`, if there is one, to `Status.set_ustop_bar`.
        reset_gradient : callable, optional
            `reset_gradient()` sets this rank's gradient to zero.

        Notes
        -----
        Over many Lyapunov times of a chaotic system, such a gradient grows without bound.

        Examples
        --------
        The derivative of the sum of u² by the rate p in u' = -p u:

        >>> import pybraid
        >>> class Decay(pybraid.App):
        ...     p = 1.0
        ...     def init(self, t):
        ...         return 1.0
        ...     def step(self, u, ustop, fstop, status):
        ...         tstart, tstop = status.get_tstart_tstop()
        ...         return u - (tstop - tstart) * self.p * u
        ...     def step_diff(self, u, ustop, u_bar, status):
        ...         tstart, tstop = status.get_tstart_tstop()
        ...         self.gradient -= (tstop - tstart) * u * u_bar
        ...         return u_bar - (tstop - tstart) * self.p * u_bar
        ...     def objective_t(self, u, status):
        ...         return u**2
        ...     def objective_t_diff(self, u, f_bar, status):
        ...         return 2 * u * f_bar
        ...     def reset_gradient(self):
        ...         self.gradient = 0.0
        >>> app = Decay()
        >>> with pybraid.Core(app, 0, 1, 16) as core:
        ...     core.set_print_level(0)
        ...     core.init_adjoint()
        ...     core.drive()
        ...     print(f"{core.get_objective():.3f} {app.gradient:.3f}")
        7.338 -5.015
        """
        given = objective_t, objective_t_diff, step_diff, reset_gradient
        names = "objective_t", *DERIVATIVES
        chosen = {
            name: (callback, optional(self._app, name) if function is None else function)
            for name, function in zip(names, given, strict=True)
        }
        self._set("InitAdjoint", **chosen)
        postprocess, postprocess_diff = (optional(self._app, name) for name in POSTPROCESSING)
        self.set_postprocess_objective(postprocess)
        self.set_postprocess_objective_diff(postprocess_diff)

    def set_tstart_objective(self, t: float) -> None:
        """Leave the points before a time out of the objective.

        Parameters
        ----------
        t : float
            The earliest time that has a term; initially that of the whole span.
        """
        self._set("SetTStartObjective", t=(real, t))

    def set_tstop_objective(self, t: float) -> None:
        """Leave the points after a time out of the objective.

        Parameters
        ----------
        t : float
            The latest time that has a term; initially that of the whole span.
        """
        self._set("SetTStopObjective", t=(real, t))

    def set_postprocess_objective(self, postprocess_objective: Callback | None) -> None:
        """Make the objective a function of the sum of its terms.

        Parameters
        ----------
        postprocess_objective : callable or None
            `postprocess_objective(total)` returns the objective. None leaves it the sum.
        """
        self._set(
            "SetPostprocessObjective", postprocess_objective=(callback, postprocess_objective)
        )

    def set_postprocess_objective_diff(self, postprocess_objective_diff: Callback | None) -> None:
        """Give the derivative of the function of `set_postprocess_objective`.

        Parameters
        ----------
        postprocess_objective_diff : callable or None
            `postprocess_objective_diff(total)` returns the derivative by `total`, and adds that by
            the parameters to the gradient. It runs on every rank, but counts once.
        """
        self._set(
            "SetPostprocessObjective_diff",
            postprocess_objective_diff=(callback, postprocess_objective_diff),
        )

    def set_abs_tol_adjoint(self, tol: float) -> None:
        """Iterate until the adjoint residual norm is below a tolerance too.

        Parameters
        ----------
        tol : float
            The tolerance. Of this and `set_rel_tol_adjoint`, the later call decides.
        """
        self._set("SetAbsTolAdjoint", tol=(real, tol))

    def set_rel_tol_adjoint(self, tol: float) -> None:
        """Iterate until the adjoint residual norm has fallen by a factor too.

        Parameters
        ----------
        tol : float
            The factor, relative to the first such norm of this core; initially 1e-6.
        """
        self._set("SetRelTolAdjoint", tol=(real, tol))

    def set_objective_only(self, on: bool) -> None:
        """Compute the objective but no derivatives, so that the gradient stays as it is.

        Parameters
        ----------
        on : bool
            Initially False. It may change between solves.
        """
        self._set("SetObjectiveOnly", on=(switch, on))

    def get_objective(self) -> float:
        """Return the objective of the latest iteration, on every rank; 0 before the first."""
        return float(self._ask("GetObjective"))

    def get_rnorm_adjoint(self) -> float:
        """Return the latest adjoint residual norm, or -1 if there is none.

        It is the norm of the change that an iteration has made to the adjoint vectors.
        """
        return float(self._ask("GetRNormAdjoint"))


def require_derivatives(installed: dict[str, Any]) -> None:
    if missing := [name for name in DERIVATIVES if installed[name] is None]:
        raise ValueError(f"a gradient needs {' and '.join(missing)}; or use set_objective_only")
    function, derivative = (installed.get(name) is not None for name in POSTPROCESSING)
    if function and not derivative:
        raise ValueError("with postprocess_objective, a gradient needs postprocess_objective_diff")
