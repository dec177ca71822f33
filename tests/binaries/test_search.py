"""Blind searches of simulated events of each kind, and of real ones."""

import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from astropy.table import Table
from scipy.optimize import minimize

import lenskit
from lenskit.binaries.model import BINARY, STATIC
from lenskit.binaries.single_lens import first_fits, planet_free_paths
from lenskit.binaries.threads import Threads
from lenskit.constants import KAPPA
from lenskit.fitting.engine import sampler
from lenskit.fitting.engine.epochs import pack
from lenskit.fitting.engine.likelihood import pose
from lenskit.galaxy.masses import EARTH_MASS
from lenskit.observations.observers import Spitzer
from lenskit.results.codec import digest
from lenskit.results.event_latex import search_latex
from lenskit.results.photometry import photometry
from lenskit.simulation.planets import Abundance
from lenskit.simulation.simulate import simulated_event
from tests.binaries.events import DIP, HOST, T0, bump, is_near, lens, observed


@pytest.fixture(scope="module")
def event():
    return observed(lens(**DIP), theta_star=0.8)


@pytest.fixture(scope="module")
def found(event):
    return lenskit.search(event, threads=2)


def test_a_planet_is_found_with_its_twin_and_its_witnesses(found):
    assert (found.verdict, found.criterion, found.doubts) == ("planet", "C2", ())
    assert found.delta_chi2 == pytest.approx(found.single_lens.chi2 - found.best.chi2)
    true = next(one for one in found.solutions if is_near(one, **DIP))
    for name, value in (HOST | DIP).items():
        assert name == "rho" or abs(getattr(true, name) - value) < 3.5 * true.errors[name], name
    assert true.label == "inner" and true.rho_limit > HOST["rho"]
    assert "inner/outer" in found.degeneracies and found.solution("outer").s > 1
    assert len(found.confirmed_by) == 3 and found.binary_source.chi2 > found.best.chi2 + 100
    start, stop = found.anomaly
    assert start < T0 - HOST["u0"] * HOST["tE"] / np.tan(np.radians(DIP["alpha"])) < stop


def test_the_fluxes_have_the_errors_of_a_fit_that_frees_everything(found):
    best, curves = found.best, found.event.data
    names = [name for name in best.free if name != "rho"]  # which is only bounded, and hardly shows
    centre = np.array([*(getattr(best, n) for n in names), *best.source_flux, *best.blend_flux])

    def sigmas(v):
        moved = replace(best, **dict(zip(names, v, strict=False)))
        source, blend = v[len(names) :].reshape(2, -1)
        return np.concatenate(
            [
                (source[k] * found.magnification(moved, c.time, k) + blend[k])[c.used]
                / (found.error_scales[k] * c.error[c.used])
                for k, c in enumerate(curves)
            ]
        )

    steps = np.diag([*(0.1 * best.errors[name] for name in names), *np.full(6, 0.1)])
    jacobian = np.array([(sigmas(centre + d) - sigmas(centre - d)) / (2 * d.sum()) for d in steps])
    expected = np.sqrt(np.diag(np.linalg.inv(jacobian @ jacobian.T)))[len(names) :]
    rows = photometry(found, [best])
    errors = [row[f"{part}_flux_error"] for part in ("source", "blend") for row in rows]
    assert errors == pytest.approx(expected, rel=0.05)
    assert rows[0]["source_magnitude"] == pytest.approx(17, abs=0.03)


def test_no_simplex_does_better_than_the_descent(found):
    problem = pose(pack(found.event, found.t0_par, found.error_scales))
    x, axes = BINARY.to_search(found.best.parameters), BINARY.axes(STATIC)
    steps = np.array([0.003, 0.01, 0.003, 0.3, 0.003, 0.03, 0.001])[:, None] * axes
    simplex = {"initial_simplex": np.vstack([np.zeros(7), np.eye(7)]), "maxfev": 600}
    least = minimize(
        lambda v: BINARY.chi_square(x + v @ steps, problem),
        np.zeros(7),
        method="Nelder-Mead",
        options=simplex,
    )
    assert found.best.chi2 < least.fun + 0.3


def test_threads_change_nothing_and_a_search_can_be_stopped(event, found):
    steps = []
    alone = lenskit.search(event, threads=1, progress=lambda done, total: steps.append(done))
    assert digest(replace(alone, seconds=0)) == digest(replace(found, seconds=0))
    assert steps == sorted(steps) and steps[-1] == 100 and len(set(steps)) > 5

    def stop(done, total):
        if done > 10:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lenskit.search(event, progress=stop)


def test_mulensmodel_gives_each_solution_the_same_chi2(found, mulens_data):
    import MulensModel

    data = [
        MulensModel.MulensData([c.time, c.flux, scale * c.error], phot_fmt="flux", bad=~c.used)
        for c, scale in zip(found.event.data, found.error_scales, strict=True)
    ]
    assert {one.s > 1 for one in found.solutions} == {True, False}
    for one in found.solutions:
        model = MulensModel.Model(lenskit.to_mulensmodel(found, one.label))
        model.set_magnification_methods([T0 - 30, "VBM", T0 + 30])
        assert MulensModel.Event(data, model).get_chi2() == pytest.approx(one.chi2, abs=0.3)


def test_a_search_is_saved_whole_and_exported(found, tmp_path):
    lenskit.save(found, tmp_path / "search.lenskit")
    assert digest(lenskit.load(tmp_path / "search.lenskit")) == digest(found)
    lenskit.export(tmp_path / "search.zip", found)
    names = set(zipfile.ZipFile(tmp_path / "search.zip").namelist())
    assert {"search/solutions.ecsv", "search/caustics.pdf", "planet/planet.ecsv"} <= names
    text = zipfile.ZipFile(tmp_path / "search.zip").read("search/fluxes.ecsv").decode()
    assert Table.read(text, format="ascii.ecsv")["source_magnitude"][0] == pytest.approx(
        17, abs=0.1
    )


def test_mcmc_agrees_with_the_jacobian(event, found, monkeypatch):
    monkeypatch.setattr(sampler, "BLOCK", 100)
    monkeypatch.setattr(sampler, "MOST_STEPS", 200)
    monkeypatch.setattr("lenskit.binaries.solutions.SAMPLED_CHI2", 0.0)
    sampled = lenskit.search(event, mcmc=True)
    for name in ("t0", "u0", "tE", "s", "q", "alpha"):
        assert sampled.best.errors[name] == pytest.approx(found.best.errors[name], rel=0.3), name
    assert "chains" in sampled.doubts[0]


@pytest.mark.parametrize(
    "mimic",
    [{}, {"u0": 0.02, "rho": 0.05, "limb_darkening": 0.5}, {"tE": 45, "piEN": 0.7, "piEE": 0.5}],
)
def test_what_only_mimics_a_planet_is_a_single_lens(mimic):
    plain = lenskit.search(observed(lens(**mimic, ra=268.0, dec=-29.0)))
    assert (plain.verdict, plain.solutions, plain.delta_chi2) == ("single lens", (), 0)
    with pytest.raises(lenskit.InputError, match="no planet to weigh"):
        lenskit.planet_posterior(plain)


def test_a_broad_anomaly_from_space_is_not_taken_for_noise_and_its_valley_is_listed():
    planet, time = {"s": 2.6, "q": 0.02, "alpha": 300.0}, 2457200 + np.arange(-25, 25, 0.02)
    flux = 100 * lens(**planet, t0=2457200.0)(time)
    noisy = np.random.default_rng(0).normal(flux, 0.008 * flux)
    curve = lenskit.LightCurve("space", time, noisy, 0.008 * flux, Spitzer())
    found = lenskit.search(
        lenskit.Event("test", 268.0, -29.0, (curve,), parallax=False, simulated=True)
    )
    assert "continuous" in found.degeneracies
    assert any(is_near(one, **planet) and one.delta_chi2 < 9 for one in found.solutions)


def test_a_second_source_is_no_planet():
    second = lens(t0=T0 + 7, u0=0.02, rho=0)
    two = lenskit.search(observed(lambda time: lens()(time) + 0.03 * second(time)))
    assert two.verdict == "binary source"
    assert two.binary_source.sources[1]["t0"] == pytest.approx(T0 + 7, abs=0.05)
    assert two.binary_source.shares[1] == pytest.approx(0.03 / 1.03, rel=0.15)


def test_two_planets_or_no_event_are_unexplained():
    other = lens(s=1.25, q=1e-3, alpha=160)
    both = observed(lambda time: lens(**DIP)(time) + other(time) - lens()(time))
    assert lenskit.search(both).verdict == "unexplained"
    flat = lenskit.search(observed(bump(0, 1, 0.0)))
    assert flat.verdict == "unexplained" and "no microlensing peak" in flat.reasons[0]


def test_an_anomaly_of_one_night_at_one_site_says_so():
    lonely = lenskit.search(
        observed(lambda time: lens()(time) + bump(8.1, 0.08, 0.5)(time), sites=1)
    )
    assert lonely.verdict != "single lens" and "one night at one site" in lonely.doubts[0]


def test_a_planet_seen_from_two_places_is_weighed_as_the_closed_form_says():
    planet = {"s": 1.2, "q": 2e-3, "alpha": 148.0, "piEN": 0.15, "piEE": 0.1, "rho": 4e-3}
    planet |= {"t0": 2457200.0, "ra": 268.0, "dec": -29.0}
    rng, data = np.random.default_rng(1), []
    for name, observer, time in (
        ("ground", "earth", np.arange(-60, 60, 0.04)),
        ("Spitzer", Spitzer(), np.arange(-19, 22, 1.0)),
    ):
        flux = 100 * lens(**planet, observer=observer)(time + planet["t0"])
        points = time + planet["t0"], rng.normal(flux, 0.01 * flux), 0.01 * flux
        data.append(
            replace(
                lenskit.read(points, name=name, kind="flux", observer=observer), error_scale=1.0
            )
        )
    found = lenskit.search(
        lenskit.Event("test", 268.0, -29.0, tuple(data), theta_star=2.0, simulated=True)
    )
    assert is_near(found.best, **planet) and found.best.rho_limit is None
    weighed = lenskit.planet_posterior(found, weighting="full")
    thetaE, piE = 2e-3 / planet["rho"], np.hypot(0.15, 0.1)
    host = thetaE / (KAPPA * piE) / (1 + planet["q"])
    assert weighed.host.mass.median == pytest.approx(host, rel=0.07)
    assert weighed.planet_mass.median == pytest.approx(planet["q"] * host / EARTH_MASS, rel=0.07)
    assert weighed.separation.median == pytest.approx(
        1.2 * thetaE * weighed.host.DL.median, rel=0.07
    )


def test_the_first_microlensing_planet_through_the_command(command, mulens_data):
    """Bond et al. 2004: q = 0.0039 (+0.0011, -0.0007) and s = 1.120."""
    found = command("search", "OGLE-2003-BLG-235")
    best = found["solutions"][0]
    assert found["verdict"] == "planet" and set(found["confirmed_by"]) == {"OGLE", "MOA"}
    assert best["s"] == pytest.approx(1.12, abs=0.015) and 0.0032 < best["q"] < 0.005
    # A heavier planet, whose caustic the source enters earlier, fits nearly as well.
    assert any(0.006 < one["q"] < 0.009 for one in found["solutions"] if one["delta_chi2"] < 9)
    weighed = command("lens", "OGLE-2003-BLG-235", "--planet")
    ratio = weighed["planet_mass"]["median"] * EARTH_MASS / weighed["mass"]["median"]
    assert ratio == pytest.approx(best["q"], rel=0.15) and weighed["separation"]["p16"] > 0.5


# In the second, a wide binary can gain more χ² than the planet by fitting a night of bad seeing.
@pytest.mark.parametrize("name", ["KMT-2018-BLG-1292", "KMT-2021-BLG-1253"])
def test_a_real_planet_in_raw_survey_photometry(shared, name):
    folder = shared / "survey/planets" / name
    found = lenskit.search(lenskit.load_event(folder))
    published = json.loads((folder / "expected.json").read_text())["published"]
    assert found.verdict == "planet" and any(is_near(found.best, **one) for one in published)


def test_a_small_mass_ratio_is_written_with_its_power_of_ten(found):
    covariance = np.diag([0.75e-5**2 if name == "q" else 1e-4 for name in found.best.free])
    light = replace(found.best, q=5.42e-5, covariance=covariance)
    assert light.text("q") == "(5.42 ± 0.75)e-5"
    table = search_latex(replace(found, solutions=(light,)))
    assert r"$(5.42 \pm 0.75) \times 10^{-5}$" in table and "site 1 source magnitude" in table


def test_difference_fluxes_give_a_planets_blend_no_magnitude(found):
    data = (replace(found.event.data[0], difference=True), *found.event.data[1:])
    rows = photometry(replace(found, event=replace(found.event, data=data)), [found.best])
    assert [np.isnan(row["blend_magnitude"]) for row in rows] == [True, False, False]


def test_a_huge_parallax_does_not_hide_a_planet():
    event = simulated_event(23, 1, Abundance(1.5, -0.2))
    assert lenskit.fit(replace(event, finite_source=True)).best.piE > 2
    best = lenskit.search(event).best
    assert (best.s, best.q) == pytest.approx((event.truth["s"], event.truth["q"]), rel=0.1)


def test_every_parallax_and_source_size_that_fits_is_listed():
    event = simulated_event(8, 0, Abundance(1.0))
    assert all(one.piE > 1 for one in lenskit.fit(replace(event, finite_source=True)).solutions)
    found = lenskit.search(event)
    assert "four-fold parallax" in found.degeneracies
    # A source of twice the size fits a little better, with an error of 3%.
    assert any(abs(x.rho - event.truth["rho"]) < 2 * x.errors["rho"] for x in found.solutions)
    host = lenskit.planet_posterior(found, weighting="full").host
    for name in ("D83", "mass"):
        posterior = getattr(host, name)
        assert abs(posterior.median - event.truth[name]) < 2 * posterior.sigma


def test_a_binary_on_a_path_that_no_single_lens_has_adds_no_parallaxes():
    threads = Threads(1, None)
    data, _ = first_fits(simulated_event(8), threads)
    near, far = (
        BINARY.to_search(np.array([2457172.0, u0, 9.5, 0.02, 0.08, 0.01, 0.7, 1e-6, 200.0]))
        for u0 in (0.46, 50)
    )
    assert planet_free_paths(data, near, threads) and not planet_free_paths(data, far, threads)


def test_a_planet_far_from_the_peak_is_found_on_each_parallax():
    # Two tE after the peak, the wrong parallax moves the source off this planet's small caustic.
    event = simulated_event(74, 2, Abundance(0.5, -0.4, 0.5))
    best = lenskit.search(event).best
    assert best.s == pytest.approx(event.truth["s"], abs=0.01)
    assert abs(best.piEN) < 0.1  # as the truth's; the other minimum is at 0.87
