"""The source: its colours, its radius, finite-source fits, and its blend."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.optimize import least_squares

import lenskit
from lenskit import InputError
from lenskit.fitting.engine.epochs import pack
from lenskit.fitting.engine.likelihood import pose
from lenskit.fitting.single import finite_source
from lenskit.fitting.single.model import SINGLE
from lenskit.fitting.single.parameters import RECTILINEAR, to_natural, to_search
from lenskit.fitting.source.angular_radius import I_MINUS_H, angular_radius, clump_magnitude
from lenskit.fitting.source.colour import Colour, colour_from_field, regress_colour
from lenskit.observations.event import ColourConstraint, Source
from lenskit.observations.eventfile import save_event
from lenskit.observations.sky import galactic
from tests.binaries import events as planets
from tests.fitting.events import (
    COLOUR,
    GROUND_TIME,
    TRUTH,
    changed,
    colour,
    curve,
    event_of,
    fluxes_of,
    plain_residuals,
    pulls,
    satellite,
    standard,
)

STILL = replace(TRUTH, piEN=0.0, piEE=0.0)
NIGHT = TRUTH.t0 + np.sinh(np.linspace(-5.5, 5.5, 300)) / 2  # dense over the peak


def v_band(rng=None, **settings):
    """A source of V-I = 2.5 beside the default I data set, with a blend of another colour."""
    defaults = {"time": GROUND_TIME[::5] + 0.003, "fluxes": (10, 30), "error": 0.5, "band": "V"}
    return curve("V", TRUTH, rng, **defaults | settings)


def test_regression_gives_the_colour_without_bias_and_with_true_errors():
    rng = np.random.default_rng(0)
    found = [regress_colour(v_band(rng), curve("I", TRUTH, rng, error=20)) for _ in range(150)]
    pull = np.array([(one.value - 2.5) / one.error for one in found])
    assert abs(pull.mean()) < 0.3
    assert pull.std() == pytest.approx(1, abs=0.2)


def test_regression_minds_zero_points_outliers_and_which_band_is_sparse():
    rng = np.random.default_rng(1)
    red = curve("I", TRUTH, rng)
    blue = v_band(rng, zero_point=25.0, error=0.05)
    blue = replace(blue, flux=blue.flux + 20 * (np.arange(len(blue.flux)) == 41))
    assert regress_colour(blue, red).value == pytest.approx(5.5, abs=0.01)
    assert regress_colour(red, blue).value == pytest.approx(-5.5, abs=0.01)


@pytest.mark.parametrize(
    ("blue", "message"),
    [
        (v_band(time=GROUND_TIME[::5] + 0.3), "0 simultaneous points"),
        (v_band(np.random.default_rng(0), fluxes=(0, 30)), "do not brighten together"),
        (v_band(zero_point=None), "only one has a zero point"),
        (satellite(TRUTH), "different magnifications"),
    ],
)
def test_bands_that_give_no_colour_are_refused(blue, message):
    with pytest.raises(InputError, match=message):
        regress_colour(blue, curve("I", TRUTH))


def field_stars(rng, scatter=0.03):
    ground = rng.uniform(2, 3, 60)
    return np.column_stack([ground, COLOUR + 1.3 * (ground - 2.5) + rng.normal(0, scatter, 60)])


def test_field_stars_give_the_satellite_colour_despite_foreground_stars():
    stars = field_stars(np.random.default_rng(2))
    stars[:4, 1] -= 1.0
    found = colour_from_field(stars, Colour(2.7, 0.02))
    assert found.value == pytest.approx(COLOUR + 1.3 * 0.2, abs=0.015)
    assert found.error == pytest.approx(np.hypot(0.03, 1.3 * 0.02), rel=0.15)
    with pytest.raises(InputError, match="4 or more field stars"):
        colour_from_field(stars[:2], Colour(2.7, 0.02))


def test_from_an_event_file_to_the_constraint_and_theta_star(command, tmp_path):
    rng, l = np.random.default_rng(3), galactic(TRUTH.ra, TRUTH.dec)[0]
    event = standard(rng)
    event = replace(
        event,
        data=(*event.data, v_band(rng, error=0.05)),
        colour=ColourConstraint("OGLE", "Spitzer", field_stars=field_stars(rng)),
        source=Source(bands=("V", "OGLE"), clump_colour=2.8, clump_magnitude=16.0),
    )
    found = command("fit", save_event(event, tmp_path))
    assert found["source_colour"][0] == pytest.approx(2.5, abs=0.01)
    assert found["colour_constraint"] == pytest.approx([COLOUR, 0.03], abs=0.015)
    assert found["source_magnitude"] == pytest.approx(17.0, abs=0.02)
    expected = angular_radius(1.06 - 0.3, clump_magnitude(l) + 1.0)
    assert found["theta_star"] == pytest.approx(expected, rel=0.02)
    assert 0.06 < found["theta_star_error"] / found["theta_star"] < 0.12
    assert (found["theta_star_origin"], found["warnings"]) == ("red clump", {})


def test_the_relations_give_the_radii_of_the_sun_and_of_a_clump_giant():
    sun_at_10_pc = 465.0  # micro-arcseconds; M_I = 4.10, V-I = 0.70, I-H = 0.78
    assert angular_radius(0.70, 4.10) == pytest.approx(sun_at_10_pc, rel=0.08)
    assert angular_radius(0.78, 4.10, I_MINUS_H) == pytest.approx(sun_at_10_pc, rel=0.08)
    giant = 10.5 * sun_at_10_pc * 10 / 8160  # 10.5 solar radii at the Galactic centre
    assert angular_radius(1.06, clump_magnitude(0)) == pytest.approx(giant, rel=0.05)
    assert angular_radius(1.33, clump_magnitude(0), I_MINUS_H) == pytest.approx(giant, rel=0.08)
    assert clump_magnitude(3) < clump_magnitude(0) < clump_magnitude(-3)


def test_theta_star_says_where_it_came_from():
    event = event_of(curve("OGLE", STILL))
    given = lenskit.fit(replace(event, theta_star=2.0))
    assert (given.theta_star, given.theta_star_origin) == (2.0, "given")
    assumed, brighter, uncalibrated = (
        lenskit.fit(changed(event, 0, zero_point=zero)) for zero in (22.0, 20.0, None)
    )
    assert {fit.theta_star_origin for fit in (assumed, brighter, uncalibrated)} == {"assumed"}
    assert brighter.theta_star > 2.5 * assumed.theta_star > 2.5 * uncalibrated.theta_star
    assert uncalibrated.source_magnitude is None
    half_given = lenskit.fit(replace(event, source=Source(clump_colour=2.0)))
    assert "also needs" in half_given.warnings["source size"]


def test_a_colour_that_the_data_refute_is_flagged():
    assert "colour" in lenskit.fit(standard(colour=colour(COLOUR + 0.5))).warnings
    assert "colour" not in lenskit.fit(standard(colour=colour())).warnings


@pytest.mark.parametrize(("u0", "rho"), [(0.004, 0.01), (0.01, 0.008), (0.02, 0.1)])
def test_a_finite_source_is_measured(u0, rho):
    rng, truth = np.random.default_rng(4), replace(TRUTH, u0=u0, rho=rho)
    ground = curve("OGLE", truth, rng, time=NIGHT, limb_darkening=0.6)
    fit = lenskit.fit(event_of(ground, satellite(truth, rng), finite_source=True))
    nearest = min(fit.solutions, key=lambda solution: abs(pulls(solution, truth)).max())
    assert nearest.free[-1] == "rho"
    assert abs(pulls(nearest, truth)).max() < 3
    assert nearest.errors["rho"] < 0.03 * rho
    plain = plain_residuals(fit.event, nearest.parameters, fluxes_of(nearest))
    assert nearest.chi2 == pytest.approx(plain @ plain)


def test_a_source_that_only_the_satellite_resolves_is_measured():
    time = np.linspace(2457195, 2457205, 150)
    tries = [replace(TRUTH, piEN=piEN, rho=0.03) for piEN in np.linspace(-0.3, 0.3, 121)]
    truth = min(tries, key=lambda one: one.separation(time, satellite(TRUTH).observer).min())
    event = event_of(curve("OGLE", truth), satellite(truth, time=time), finite_source=True)
    assert lenskit.fit(event).best.rho == pytest.approx(0.03, rel=0.01)


def test_an_unseen_source_gets_a_limit_where_chi2_has_risen_by_nine():
    event = event_of(curve("OGLE", replace(STILL, u0=0.01), time=NIGHT), finite_source=True)
    best = lenskit.fit(event).best
    assert (best.rho, best.free) == (None, ("t0", "u0", "tE"))
    assert 0.002 < best.rho_limit < 0.01

    def residuals(v):
        return plain_residuals(event, [best.t0, v[0], v[1], 0, 0, best.rho_limit], v[2:])

    refit = least_squares(residuals, [best.u0, best.tE, 100, 20], x_scale="jac")
    assert 2 * refit.cost == pytest.approx(9, abs=1)


def test_a_source_is_not_measured_because_the_point_sources_descent_stalled(monkeypatch):
    problem = pose(pack(planets.observed(planets.lens(rho=0)), planets.T0, np.ones(3)))
    start = to_search(np.array([planets.T0, 0.13, 20.0, 0, 0, 1e-4]))
    descents = iter([partial(SINGLE.improve, steps=0, tolerance=1), SINGLE.descend, SINGLE.descend])
    monkeypatch.setattr(finite_source, "descend", lambda *arguments: next(descents)(*arguments))
    _, u0, *_, rho = to_natural(finite_source.fit_radius(start, problem, RECTILINEAR).x)
    assert rho == 0 and u0 == pytest.approx(0.12, abs=0.002)


def test_an_anomaly_is_replaced_by_pseudo_data():
    clean = changed(standard(np.random.default_rng(5)), 0, error_scale=None)
    ground, interval = clean.data[0], (2457203.0, 2457206.0)
    inside = (ground.time > interval[0]) & (ground.time < interval[1])
    planet = changed(clean, 0, flux=ground.flux * (1 + 0.3 * inside))
    fit = lenskit.fit(replace(planet, anomalies=(interval,)))
    pseudo = fit.event.data[0].flux
    assert np.array_equal(pseudo[~inside], ground.flux[~inside])
    assert pseudo[inside] == pytest.approx(curve("true", TRUTH).flux[inside], rel=0.01)
    assert len(fit.epochs.time) == 440
    assert fit.error_scales[0] == pytest.approx(1, abs=0.1)
    without = lenskit.fit(clean).solution(fit.best.label)
    assert abs(pulls(fit.best, without)).max() < 1
    assert fit.best.errors == pytest.approx(without.errors, rel=0.1)
    assert "as if it had no planet" in fit.warnings["pseudo-data"]


@pytest.mark.parametrize("outside", [30, 90, 106, 120])
def test_pseudo_data_do_not_make_the_real_points_beside_them_seem_deviant(outside):
    rng, light = np.random.default_rng(2), planets.lens(**planets.DIP)
    time = planets.T0 + np.append(np.linspace(-2.5, -0.5, 100), np.linspace(0, 2, outside))
    flux = 50 * light(time) + 3
    error = 0.1 * np.sqrt(flux)
    follow_up = lenskit.LightCurve("follow-up", time, rng.normal(flux, error), error)
    event = planets.observed(light, seed=2, anomalies=((planets.T0 - 4, planets.T0 - 0.2),))
    assert lenskit.fit(replace(event, data=(*event.data, follow_up))).trust == "good"


def test_negative_blending_is_flagged_and_zero_blend_is_one_step_away(command, tmp_path):
    event = event_of(curve("OGLE", TRUTH, fluxes=(100, -40)), satellite(TRUTH))
    path = save_event(event, tmp_path)
    assert "-40%" in command("fit", path)["warnings"]["negative blend"]
    fixed = command("fit", path, "--zero-blend")
    assert fixed["solutions"][0]["blend_flux"]["OGLE"] == 0
    assert "negative blend" not in fixed["warnings"]
    assert [data.blend for data in lenskit.zero_blend(event).data] == [0, None]
    mild = event_of(curve("OGLE", STILL, fluxes=(100, -5)))
    assert "negative blend" not in lenskit.fit(mild).warnings
    with pytest.raises(InputError, match="difference fluxes"):
        lenskit.zero_blend(changed(mild, 0, difference=True))
