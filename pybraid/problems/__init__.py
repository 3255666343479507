"""Built-in problems. They run on compiled kernels, with exact tangent steps."""

from pybraid.problems._kuramoto_sivashinsky import KuramotoSivashinsky
from pybraid.problems._lorenz import Lorenz
from pybraid.problems._lorenz96 import Lorenz96

__all__ = ["KuramotoSivashinsky", "Lorenz", "Lorenz96"]
