"""A terminal gets a bar, and a log gets lines."""

import io
import sys

import pytest

import pybraid

LORENZ = pybraid.problems.Lorenz()


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown_on(stream, monkeypatch, function, **keywords):
    monkeypatch.setattr(sys, "stderr", stream)
    function(LORENZ, (0, 50), LORENZ.initial_state(), steps=20_000, **keywords)
    return stream.getvalue()


@pytest.mark.parametrize("function", [pybraid.solve, pybraid.lyapunov])
def test_terminal_gets_one_bar_with_the_time_left(function, monkeypatch):
    shown = shown_on(Terminal(), monkeypatch, function, progress=True)
    assert shown.count("\n") == 1
    assert shown.split("\r")[-1].startswith("100%|")
    assert "00:00 left" in shown


def test_log_gets_plain_lines(monkeypatch):
    shown = shown_on(io.StringIO(), monkeypatch, pybraid.solve, progress=True)
    assert "\r" not in shown
    assert "100%" in shown.splitlines()[-1]


def test_nothing_is_shown_unasked(monkeypatch):
    assert shown_on(Terminal(), monkeypatch, pybraid.solve) == ""
