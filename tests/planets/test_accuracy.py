"""The engine against brute force. benchmarks/planet_accuracy.py does the same on more planets."""

import numpy as np
import pytest

import lenskit
from benchmarks.planet_events import HARD_EVENTS, simulated_fit, telling_planets
from lenskit.planets.plain import Plain
from lenskit.planets.quadrature import gauss_rule
from lenskit.planets.scene import Scene


@pytest.fixture(scope="module")
def plain():
    with Plain() as context:
        yield context


@pytest.fixture(scope="module")
def dense(shared):
    folder = shared / "reference/dense-event"
    return folder, np.loadtxt(folder / "planets.csv", delimiter=",", skiprows=1)


def test_the_command_agrees_with_the_reference_injections(dense, command):
    folder, reference = dense
    *_, chi2, detected = reference.T
    ours = command("inject", folder, "--planets", folder / "planets.csv")
    assert np.mean(ours["detected"] == detected) >= 0.995
    middle = (chi2 > 100) & (chi2 < 1000)
    assert np.mean(np.abs(ours["chi2"] / chi2 - 1)[middle] < 0.05) >= 0.98
    assert chi2[ours["lower_bound"]].min() > 2000
    assert ours["failed"] == 0


def test_the_plain_version_agrees_with_them_too(dense, plain):
    folder, reference = dense
    scene = Scene.of(lenskit.fit(lenskit.load_event(folder)))
    for *planet, chi2, detected in reference[(reference[:, 3] > 300) & (reference[:, 3] < 500)][:4]:
        assert plain.inject(scene, *planet)[:2] == (pytest.approx(chi2, rel=2e-3), detected)


def test_a_node_on_a_cusp_does_not_lose_a_strong_planet(dense):
    fit = lenskit.fit(lenskit.load_event(dense[0]))
    q, s = (1e-4, 1e-2), (1.0737783756436894, 1.342609399639374)
    assert lenskit.inject(fit, q, s, (147.93805631718644, 21.40517943011853)).detected.all()


@pytest.mark.parametrize("name", HARD_EVENTS)
def test_hard_events_agree_with_the_plain_version(name, plain):
    fit = simulated_fit(**HARD_EVENTS[name])
    planets = telling_planets(fit, 3 if "darkening" in name else 6, np.random.default_rng(1))
    ours = lenskit.inject(fit, *planets.T)
    chi2, detected, vetoed = np.array([plain.inject(Scene.of(fit), *row) for row in planets]).T
    np.testing.assert_allclose(ours.chi2, np.minimum(chi2, 2100), rtol=0.05)
    np.testing.assert_array_equal([ours.detected, ours.vetoed], [detected, vetoed])


def test_a_peer_that_does_not_return_is_stopped_and_is_no_detection(fit):
    with Plain(timeout=0) as impatient:
        verdict = impatient.inject(Scene.of(fit), 0.01, 1.0, 30.0)
    assert np.isnan(verdict.chi2) and not verdict.detected


@pytest.mark.parametrize("kind", ["even", "nights", "one apart", "two instants"])
@pytest.mark.parametrize("count", [9, 16, 500])
def test_a_gauss_rule_keeps_every_moment_that_a_squared_signal_has(kind, count):
    rng, powers = np.random.default_rng(0), np.arange(16)[:, None]
    for _ in range(100):
        x, weight = rng.uniform(-1, 1, count), rng.lognormal(0, 2, count)
        spread = 10 ** rng.uniform(-12, -1)
        x = {
            "even": x,
            "nights": rng.choice([-0.9, 0.0, 0.9], count) + spread * x,
            "one apart": np.append(spread * (x[1:] + 1) - 1, 1),
            "two instants": rng.choice([-1.0, 0.5], count),
        }[kind]
        nodes, weights = gauss_rule(x, weight, 8)
        np.testing.assert_allclose(nodes**powers @ weights, x**powers @ weight, atol=1e-8)
