"""Built-in problems. They run on compiled kernels, with exact tangent steps."""

from pybraid.problems import _registry
from pybraid.problems._kuramoto_sivashinsky import KuramotoSivashinsky as KuramotoSivashinsky
from pybraid.problems._lorenz import Lorenz as Lorenz
from pybraid.problems._lorenz96 import Lorenz96 as Lorenz96

__all__ = [registration.kind.__name__ for registration in _registry.REGISTRY.values()]
