"""Hypothesis strategies for the settings of the driver and the probe."""

from hypothesis import strategies as st

SWITCH = st.integers(0, 1)
PRESENT = st.just(1)  # the driver turns these on whatever their value

CYCLE = {
    "levels": st.sampled_from([3, 4, 2, 5, 1]),
    "m": st.integers(2, 4),
    "m0": st.integers(2, 5),
    "nrelax": st.integers(0, 2),
    "nrelax0": st.integers(0, 2),
    "weight": st.sampled_from([0.7, 1.3]),
    "skip": SWITCH,
    "storage": st.integers(-2, 2),
    "tnorm": st.integers(1, 3),
    "fmg": PRESENT,
    "nfmg": st.integers(0, 2),
    "vcycles": st.integers(1, 2),
    "mincoarse": st.integers(1, 5),
}
DELTA = st.fixed_dictionaries(
    {"rank": st.integers(1, 3), "relaxlv": SWITCH, "coarselv": SWITCH, "exponents": SWITCH},
    optional={"deferlevel": st.integers(0, 2), "deferiter": st.integers(0, 3)},
)


def merged(*parts):
    return st.tuples(*parts).map(lambda chosen: {k: v for part in chosen for k, v in part.items()})


def one_in(count, settings):
    return st.sampled_from([{}] * (count - 1) + [settings])


def cycles(most_steps):
    steps = st.sampled_from(range(most_steps, 0, -1))
    required = {"nt": steps, "maxiter": st.sampled_from([4, 3, 6, 2, 1])}
    return merged(st.fixed_dictionaries(required, optional=CYCLE), one_in(8, {"seq": 1}))


HEAT = merged(st.just({"nx": 9}), one_in(2, {"residual": 1}))
LORENZ = st.fixed_dictionaries(
    {"problem": st.just("lorenz"), "T": st.sampled_from([0.1, 0.2]), "theta": SWITCH}
)
DRIVER = merged(
    cycles(most_steps=70),
    st.one_of(merged(LORENZ, DELTA), HEAT, merged(LORENZ, DELTA), LORENZ, merged(HEAT, DELTA)),
    st.sampled_from([{"tol": 1e-8}, {"rtol": 1e-3}]),
    one_in(3, {"graded": 1}),
)

# No norm is below a tolerance of 0, so rounding cannot change the number of iterations.
PROBE = merged(
    cycles(most_steps=20),
    st.fixed_dictionaries({"width": st.just(3), "tol": st.just(0), "access": st.integers(0, 3)}),
    st.one_of(DELTA, st.fixed_dictionaries({"residual": SWITCH, "fullnorm": SWITCH})),
    one_in(3, {"relaxonly": 1}),
    one_in(3, {"finalrelax": 1}),
)

LOCKING = merged(
    st.fixed_dictionaries(
        {"nt": st.sampled_from(range(70, 2, -1))},
        optional=CYCLE | {"levels": st.sampled_from([3, 2, 4, 5]), "fused": st.just(31)},
    ),
    st.one_of(DELTA, st.just({})),
    st.sampled_from([{"tol": 1e-9}, {"rtol": 1e-6}, {"tol": 1e-3}]),
    st.one_of(
        st.just({}),
        st.fixed_dictionaries({"fragile": st.integers(1, 7), "margin": st.just(0.05)}),
        st.fixed_dictionaries({"wall": st.integers(1, 70)}),
    ),
    one_in(6, {"relaxonly": 1, "nrelax": 1}),  # without sweeps, its C-points never move
    one_in(6, {"finalrelax": 1}),
    one_in(8, {"seq": 1}),
    one_in(2, {"gather": 100}),
)

REFINEMENT = st.fixed_dictionaries(
    {
        "refine": PRESENT,
        "rounds": st.integers(1, 2),
        "splits": st.sampled_from([131, 2, 21111, 1115, 32, 1111119, 1]),
    },
    optional={
        "uneven": st.just(40),
        "rspace": st.integers(1, 5),
        "addlevels": PRESENT,
        "maxrefine": st.integers(0, 2),
        "cutoff": st.integers(5, 40),
    },
)
RICHARDSON = merged(
    st.sampled_from([{"richardson": 1, "estimate": 1}, {"richardson": 1}, {"estimate": 1}]),
    st.fixed_dictionaries({"order": st.integers(2, 3), "weight": st.just(1)}),
)


def is_supported(chosen):
    given = {name for name, value in chosen.items() if value}
    sweeps = chosen.get("nrelax0", chosen.get("nrelax", 1))
    return not (
        ("shells" in given and chosen.get("storage") == -2)
        or ({"rank", "space"} <= given and "deferlevel" not in given)
        or ("richardson" in given and given & {"space", "residual"} and not sweeps)
    )


def features(*parts, richardson):
    """The features that go together, joined to these settings."""
    without_delta = merged(
        st.one_of(richardson, st.just({})), one_in(3, {"shells": 1}), one_in(4, {"residual": 1})
    )
    return merged(
        *parts,
        st.just({"width": 3, "source": 1}),
        st.one_of(without_delta, DELTA),
        st.one_of(REFINEMENT, st.just({})),
        one_in(3, {"space": 1}),
        one_in(3, {"periodic": 1}),
        one_in(3, {"reverted": 1}),
    ).filter(is_supported)


FEATURES = features(
    cycles(most_steps=16),
    st.fixed_dictionaries({"tol": st.just(0), "access": st.integers(0, 3)}),
    one_in(6, {"relaxonly": 1}),
    one_in(6, {"finalrelax": 1}),
    one_in(6, {"fullnorm": 1}),
    richardson=RICHARDSON,
)

TO_CONVERGENCE = st.just({"maxiter": 200, "tol": 1e-12, "width": 3, "source": 1})
LINEAR = merged(cycles(most_steps=100), TO_CONVERGENCE)
# Extrapolation is meant to change the result, and only relaxation can close a period.
LINEAR_WITH_FEATURES = features(
    cycles(most_steps=30), TO_CONVERGENCE, richardson=st.just({"estimate": 1, "weight": 1})
).filter(lambda c: "periodic" not in c or (c.get("levels") != 1 and c.get("nrelax") != 0))
