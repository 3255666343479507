"""What follows from the declaration of an option."""

import inspect
import pickle
from dataclasses import asdict

import pytest

import pybraid
from pybraid._model.features import features_of
from pybraid._model.settings import OPTIONS, Settings


@pytest.mark.parametrize("name", OPTIONS)
def test_option_is_a_documented_keyword_with_a_check(name):
    assert inspect.signature(pybraid.solve).parameters[name].default is None
    assert f"{name} : " in pybraid.solve.__doc__
    with pytest.raises((TypeError, ValueError), match=name):
        pybraid.solve(lambda t, y: -y, (0, 1), 1.0, steps=8, **{name: object()})


@pytest.mark.parametrize("name", OPTIONS)
def test_pickle_from_before_an_option_gets_its_default(name):
    old = Settings(steps=8)
    del vars(old)[name]
    assert pickle.loads(pickle.dumps(old)) == Settings(steps=8)


def test_lock_switches_every_feature():
    assert set(asdict(features_of(False)).values()) == {False}
    assert set(asdict(features_of(True)).values()) == {True}
    assert features_of(None) == features_of(True)
