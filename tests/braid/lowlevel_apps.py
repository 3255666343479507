"""Small apps, and ways to solve them, that the low-level tests share."""

import warnings

import numpy as np

import pybraid

START = np.array([-5.789, -9.434, 15.962])


def span(status):
    tstart, tstop = status.get_tstart_tstop()
    return tstop - tstart


class Recording(pybraid.App):
    """Keeps the very objects that `access` is given."""

    def __init__(self, start=1.0):
        self.start, self.seen = start, {}

    def init(self, t):
        return self.start

    def access(self, u, status):
        self.seen[status.get_tindex()] = u


class Decay(Recording):
    """u' = -u by backward Euler."""

    def step(self, u, ustop, fstop, status):
        factor = 1 / (1 + span(status))
        for k in range(status.get_delta_rank()):
            status.set_basis_vec(k, factor * status.get_basis_vec(k))
        return factor * u


class Lorenz(Recording):
    """By forward Euler."""

    def __init__(self):
        super().__init__(START)
        self.growth = np.zeros(3)

    def jacobian(self, x, y, z):
        return np.array([[-10, 10, 0], [28 - z, -1, -x], [y, x, -8 / 3]])

    def step(self, u, ustop, fstop, status):
        (x, y, z), dt = u.tolist(), span(status)
        for k in range(status.get_delta_rank()):
            psi = status.get_basis_vec(k)
            psi += dt * (self.jacobian(x, y, z) @ psi)
        u += dt * np.array([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])
        return u

    def init_basis(self, t, index):
        return np.eye(3, dtype=int)[index]

    def access(self, u, status):
        super().access(u, status)
        local = status.get_local_lyap_exponents()
        self.growth[: len(local)] += local


class Box:
    """A vector with no arithmetic, which shares its mesh with its copies."""

    def __init__(self, values, mesh):
        self.values, self.mesh = values, mesh


class Boxed(Recording):
    """Decay with every callback written out, as in C. `live` counts its vectors."""

    def __init__(self):
        super().__init__()
        self.live, self.mesh = 0, np.linspace(0, 1, 3)

    def new(self, values):
        self.live += 1
        return Box(np.array(values, float), self.mesh)

    def init(self, t):
        return self.new([1, -2, 3])

    def init_basis(self, t, index):
        return self.new(np.eye(3)[index])

    def step(self, u, ustop, fstop, status):
        for box in [u, *map(status.get_basis_vec, range(status.get_delta_rank()))]:
            box.values /= 1 + span(status)
        return u

    def clone(self, u):
        return self.new(u.values)

    def free(self, u):
        self.live -= 1
        del u.values

    def sum(self, alpha, x, beta, y):
        y.values[:] = alpha * x.values + beta * y.values
        return y

    def inner_prod(self, u, v):
        return u.values @ v.values

    def spatial_norm(self, u):
        return np.abs(u.values).max()

    def buf_size(self, status):
        status.set_basis_size(32)
        return 32

    def buf_pack(self, u, status):
        status.set_size(24)
        return np.append(u.values, 99)

    def buf_unpack(self, buffer, status):
        return self.new(np.frombuffer(buffer))

    def access(self, u, status):
        super().access(u.values.copy(), status)


def variant(base, *arguments, **methods):
    """An instance of `base` with other methods."""
    return type("Variant", (base,), methods)(*arguments)


def quiet_core(app, tstop=1.0, ntime=16, *, comm=None, comm_t=None, **settings):
    """Keywords name setters, and a tuple holds several arguments."""
    core = pybraid.Core(app, 0, tstop, ntime, comm=comm, comm_t=comm_t)
    for name, value in ({"print_level": 0, "abs_tol": 1e-12} | settings).items():
        getattr(core, f"set_{name}")(*(value if isinstance(value, tuple) else [value]))
    return core


def solved(app, *arguments, **settings):
    core = quiet_core(app, *arguments, **settings)
    core.drive()
    return core


def warnings_of(function, *arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments)
    return [warning.category for warning in caught]


def decay_error(seen, start, tstop=1.0, ntime=16):
    """The largest distance of these points from the closed form."""
    exact = {i: np.asarray(start) / (1 + tstop / ntime) ** i for i in seen}
    return max((np.abs(seen[i] - exact[i]).max() for i in seen), default=0)
