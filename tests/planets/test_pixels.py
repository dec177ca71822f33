"""The pixels of a χ² map that are inferred, against a planet injected at every one."""

import numpy as np
import pytest

import lenskit
from benchmarks.planet_events import HARD_EVENTS, simulated_fit
from lenskit.planets.grid import planet_at
from lenskit.planets.pixels import Chessboard, chessboard


@pytest.fixture
def inferred(monkeypatch):
    """Collects each map's inferred pixels."""
    found, surrounded = [], Chessboard.surrounded
    monkeypatch.setattr(
        Chessboard, "surrounded", lambda *a: found.append(surrounded(*a)) or found[-1]
    )
    return found


@pytest.mark.parametrize(
    ("event", "q", "size", "extent"),
    [
        ("sparse, long gaps", 0.04, 200, 2.0),
        ("veto early", 0.04, 151, 1.5),
        ("satellite", 0.04, 140, 1.4),
        ("rho 0.05", 0.04, 90, 0.9),
    ],
)
def test_a_map_is_what_injecting_every_pixel_gives(inferred, event, q, size, extent):
    fit = simulated_fit(**HARD_EVENTS[event])
    found = lenskit.chi2_map(fit, q, size=size, extent=extent, threads=3)
    s, alpha = planet_at(*np.meshgrid(found.x, found.y))
    each = lenskit.inject(fit, q, np.maximum(s, 1e-3), alpha, threads=1)
    assert inferred[0].sum() > 50 and not each.lower_bound.all()
    for name in ("chi2", "lower_bound", "detected", "vetoed"):
        np.testing.assert_array_equal(getattr(found, name).ravel(), getattr(each, name))
    assert found.vetoed[inferred[0]].any() == ("veto" in event)


def test_one_doubtful_pixel_has_its_neighbours_injected():
    board = chessboard(np.arange(-59, 60, 2) / 100)
    far_above = ~board.dark
    everywhere = board.surrounded(far_above)
    assert not everywhere[:2].any() and not everywhere[24:36, 24:36].any()  # the rim, and the host
    assert far_above[10, 10]
    far_above[10, 10] = False
    rows, columns = np.nonzero(everywhere & ~board.surrounded(far_above))
    assert len(rows) == 12 and np.hypot(rows - 10, columns - 10).max() < 2.3


def test_large_pixels_are_all_injected(inferred):
    assert lenskit.chi2_map(simulated_fit(), 0.04, size=60).lower_bound.mean() > 0.3
    assert not inferred
