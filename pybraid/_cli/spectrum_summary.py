"""What the command prints about a spectrum."""

import math

from pybraid._cli.printing import as_rows, plain_settings, speed, with_nulls
from pybraid._model.convergence import counted
from pybraid._model.spectrum import Spectrum
from pybraid.problems._problem import Problem

FIGURES = ("exponents", "standard_error", "kaplan_yorke", "kaplan_yorke_error", "positive_sum")


def figures_as_json(spectrum: Spectrum) -> dict[str, object]:
    return {name: with_nulls(getattr(spectrum, name)) for name in FIGURES}


def spectrum_as_json(spectrum: Spectrum) -> dict[str, object]:
    joins = {"mismatch": with_nulls(spectrum.mismatch), "overlap": spectrum.overlap}
    settings = {"settings": plain_settings(spectrum.settings)}
    return {"converged": spectrum.converged} | figures_as_json(spectrum) | joins | settings


def spectrum_summary(problem: Problem, spectrum: Spectrum, seconds: float) -> str:
    settings, ranks = spectrum.settings, spectrum._communicator.size
    rows: dict[str, object] = {
        "problem": problem,
        "steps": f"{counted(settings.steps, 'step')} of {settings.method}",
        "result": spectrum.message if spectrum.converged else "FAILED",
        "time": speed(seconds, ranks),
    }
    if not spectrum.converged:
        return as_rows(rows)
    if ranks > 1:
        rows["joins"] = (
            f"overlap up to {spectrum.overlap:.3g}; mismatch {spectrum.mismatch[0]:.1e} in the "
            f"first vector, up to {spectrum.mismatch.max():.1e} in any"
        )
    return f"{as_rows(rows)}\n\n{exponent_table(spectrum)}"


def exponent_table(spectrum: Spectrum) -> str:
    pairs = enumerate(zip(spectrum.exponents, spectrum.standard_error, strict=True), 1)
    lines = [f"{'':>4}{'exponent':>14}{'standard error':>16}"]
    lines += [f"{i:>4}{exponent:>14.6f}{error:>16.6f}" for i, (exponent, error) in pairs]
    dimension = f"{spectrum.kaplan_yorke:.4f}, standard error {spectrum.kaplan_yorke_error:.4f}"
    if math.isnan(spectrum.kaplan_yorke):
        dimension = "unknown; raise --rank"
    lines += ["", f"Kaplan-Yorke dimension: {dimension}"]
    return "\n".join([*lines, f"Sum of the positive exponents: {spectrum.positive_sum:.6f}"])
