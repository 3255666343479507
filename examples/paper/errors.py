"""The error along the unstable, neutral and stable directions."""

import numpy as np
from lorenz_case import LORENZ, long_case
from output import Output, new_figure
from parallel import whole

ITERATIONS = 30
VARIANTS = ("plain", "Δ")
DIRECTIONS = ("Unstable", "Neutral", "Stable")


def backward_lyapunov_vectors(t: np.ndarray, states: np.ndarray) -> np.ndarray:
    """As columns, by QR iteration along a forward Euler trajectory."""
    sigma, rho, beta = LORENZ.sigma, LORENZ.rho, LORENZ.beta
    bases = [np.eye(3)]
    for h, (x, y, z) in zip(np.diff(t), states[:-1], strict=True):
        jacobian = np.array([[-sigma, sigma, 0], [rho - z, -1, -x], [y, x, -beta]])
        bases.append(np.linalg.qr(bases[-1] + h * jacobian @ bases[-1])[0])
    return np.array(bases)


def measure(quick: bool) -> dict:
    t, exact = whole(long_case("plain").solve(levels=1))
    bases = backward_lyapunov_vectors(t, exact)

    def split(variant: str, iteration: int) -> np.ndarray:
        error = whole(long_case(variant).iterate(iteration))[1] - exact
        parts = np.einsum("tij,ti->tj", bases, error)
        return np.linalg.norm(parts, axis=0) / np.linalg.norm(exact)

    return {
        "errors": np.array([[split(v, k + 1) for k in range(ITERATIONS)] for v in VARIANTS]),
        # An iterate's residual is taken in the iteration that follows it.
        "residuals": np.array([long_case(v).iterate(ITERATIONS + 1).residuals for v in VARIANTS]),
    }


def present(data: dict, output: Output) -> None:
    figure, rows = new_figure(8, 3.8), []
    panels, iterations = figure.subplots(1, 2, sharey=True), np.arange(ITERATIONS) + 1
    for axes, variant, errors, residuals in zip(
        panels, VARIANTS, data["errors"], data["residuals"], strict=True
    ):
        axes.semilogy(iterations, residuals, "k", label="Residual")
        axes.semilogy(iterations, errors, ".-", label=[f"{name} error" for name in DIRECTIONS])
        axes.set(title=variant, xlabel="Iteration")
        last = np.median(np.column_stack([residuals, errors])[-5:], axis=0)
        settled = iterations[np.argmax(residuals < 10 * last[0])]
        rows.append([variant, settled, *(f"{value:.0e}" for value in last)])
    panels[0].legend(loc="lower left")
    output.figure(figure)
    output.text(
        "The first iteration with a residual within ten times its floor, "
        "and the medians of the last five iterations:"
    )
    output.table(["Coarse method", "Iteration", "Residual", *DIRECTIONS], rows)
