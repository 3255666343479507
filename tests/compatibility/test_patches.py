"""The patches, applied and built by the commands of their page."""

import re

import numpy as np
from installations import require, run_page

from launch import ROOT

XBRAID_COUNTS = [19, 9, 5]  # recorded for the same problem: plain, θ, and θ with Δ


def last_state_by_stepping():
    u, h = np.array([-5.789, -9.434, 15.962]), 4 * np.log(10) / 0.9 / 4096
    for _ in range(4096):
        x, y, z = u
        u = u + h * np.array([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])
    return u


def test_each_patch_lowers_the_iterations_and_keeps_the_solution(with_mpich, tmp_path):
    require("patch", "pkg-config")
    printed = run_page("patches.md", with_mpich, tmp_path)
    assert not re.search("offset|fuzz|warning", printed)
    results = re.findall(r"(\d+) iterations, last state (.*)", printed)
    assert [int(count) for count, _ in results] == XBRAID_COUNTS
    expected, page = last_state_by_stepping(), (ROOT / "docs" / "patches.md").read_text()
    for count, state in results:
        np.testing.assert_allclose(np.array(state.split(), float), expected, rtol=0, atol=2e-5)
        assert f"| {count} |" in page
