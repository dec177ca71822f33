from dataclasses import replace

import numpy as np
import pytest
from astropy.table import Table

import lenskit
from lenskit.binaries.planet_free import as_injected, early_chi2, planet_free_fit
from lenskit.campaign import analyse, findings, runner
from lenskit.campaign.task import Steps
from lenskit.cli import main
from lenskit.constants import KAPPA
from lenskit.errors import InputError
from lenskit.observations.eventfile import save_event
from lenskit.planets.detection import CEILING
from lenskit.planets.grid import Grid
from lenskit.results.cache import Cache
from lenskit.results.cached import search_key
from lenskit.results.store import to_bytes
from lenskit.simulation.observe import Planet, Truth, observe
from lenskit.simulation.survey import Survey, ogle
from tests.campaign.conftest import TINY_GRID, light_event
from tests.campaign.test_cluster import local_cluster  # noqa: F401
from tests.campaign.test_runner import never

THETA_E = 0.5  # mas
TRUTH = Truth(269.0, -29.0, 2457200.0, 0.15, 25.0, 0.2, 0.1, rho=4e-3, I_source=17.0)
PLANET = Planet(1.5e-3, 1.12, 100.0)  # the source crosses its caustic a day from the peak


def observed(name, planet=PLANET, **changes):
    event = observe(TRUTH, np.random.default_rng(1), Survey((ogle(30),)), name=name, planet=planet)
    return replace(event, theta_star=1000 * THETA_E * TRUTH.rho, **changes)


@pytest.fixture(scope="module")
def events(tmp_path_factory):
    folder = tmp_path_factory.mktemp("searched")
    save_event(observed("simulated-host"), folder / "host")
    save_event(light_event("simulated-plain"), folder / "plain")
    return folder


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return Cache(tmp_path_factory.mktemp("searches"))


@pytest.fixture(scope="module")
def campaign(events, cache):
    return runner.run(events, TINY_GRID, cache, workers=1, search=True)


@pytest.fixture(scope="module")
def host(events):
    return lenskit.load_event(events / "host")


@pytest.fixture(scope="module")
def found(campaign, host, cache):
    return cache.peek(search_key(host))


def selected(found, date):
    return replace(found, event=replace(found.event, selection=lenskit.Selection(date)))


def test_the_planet_is_found_and_its_host_weighed_with_it(campaign):
    (planet,) = campaign.planets()
    assert (planet.event, planet.excluded) == ("simulated-host", "")
    assert (planet.q, planet.s, planet.share) == pytest.approx((PLANET.q, PLANET.s, 1), rel=0.1)
    piE = np.hypot(TRUTH.piEN, TRUTH.piEE)
    assert planet.mass.median == pytest.approx(THETA_E / (KAPPA * piE), rel=0.15)
    assert planet.D83.median == pytest.approx(1 / (THETA_E * piE + 1 / 8.3), rel=0.1)
    assert planet.D83.sigma < campaign.event(planet.event).lens().D83.sigma / 2
    assert [row[-1] for row in campaign.table()[1]] == ["planet", "single lens"]
    assert campaign.table()[1][0][1] == str(planet.D83)
    assert lenskit.infer_population(campaign).planets == ((planet.event, planet.q, planet.s),)


def test_a_host_is_judged_like_the_same_event_with_no_planet(campaign):
    record, twin = campaign.event("simulated-host"), observed("simulated-twin", None)
    other = analyse.analyse(twin, TINY_GRID, 1, None)
    assert "pseudo-data" in record.warnings and record.solutions[0].rho is None
    assert record.lens().D83.median == pytest.approx(other.lens().D83.median, abs=0.2)
    assert record.lens().D83.sigma == pytest.approx(other.lens().D83.sigma, abs=0.1)
    assert record.maps["(+,+)"].mean() == pytest.approx(other.maps["(+,+)"].mean(), rel=0.1)


def test_a_found_planet_meets_the_veto_when_an_injected_one_does(found):
    verdicts = []
    for date in (2457170.0, 2457190.0, 2457199.0, 2457205.0):
        late = selected(found, date)
        fit = planet_free_fit(late)
        best, result = late.best, findings.judged(findings.finding(late, "planet"), late, fit)
        fit = replace(fit, event=replace(fit.event, rho=best.rho))
        label = best.label.split()[-1]
        injected = lenskit.inject(fit, best.q, best.s, best.alpha, solution=label)
        assert ("vetoed" in result.rejected) == injected.vetoed[0], early_chi2(late, fit)
        verdicts.append(bool(injected.vetoed[0]))
    assert verdicts[0] is False and verdicts[-1] is True


def test_a_flattened_peak_does_not_pass_for_a_source_larger_than_the_planet_shows(found):
    curve, best = found.event.data[0], found.best
    path = {"t0": best.t0, "u0": best.u0, "tE": best.tE}
    large, small = (lenskit.magnification(curve.time, **path, rho=rho) for rho in (0.2, 0))
    faulty = replace(curve, flux=curve.flux + best.source_flux[0] * (large - small))
    plain = replace(found.event, data=(faulty, *found.event.data[1:]), finite_source=True)
    assert lenskit.fit(replace(plain, anomalies=((best.t0 - 1, best.t0 + 2),))).best.rho > 0.1
    assert planet_free_fit(replace(found, event=plain), finite_source=True).best.rho is None


def test_a_faint_planet_does_not_count(found):
    gain, _ = as_injected(found, planet_free_fit(found))
    factor = gain / 200  # on every variance
    solutions = tuple(replace(one, chi2=one.chi2 / factor) for one in found.solutions)
    faint = replace(found, solutions=solutions, error_scales=found.error_scales * factor**0.5)
    result = findings.judged(findings.finding(faint, "planet"), faint, planet_free_fit(faint))
    assert result.delta_chi2 == pytest.approx(200, rel=0.02)
    assert result.criterion is None and "neither C1 nor C2" in result.rejected


def test_stronger_planets_are_told_apart_above_the_ceiling():
    fit, grid = lenskit.fit(observed("simulated-twin", None)), Grid(5, 5, 12)
    injected = lenskit.sensitivity(fit, grid=grid)
    # With errors four times as large, every χ² up to 16 times the ceiling is known.
    wide = replace(
        fit, error_scales=4 * fit.error_scales, event=replace(fit.event, rho=injected.rho)
    )
    chi2 = 16 * lenskit.sensitivity(wide, grid=grid).chi2
    for least in (600, 3 * CEILING, 10 * CEILING):
        share = findings.stronger_planets(fit, injected, least, 1)
        assert 0 < share.sum() < injected.S.sum()
        assert np.abs(share - (chi2 > least).mean(axis=-1)).sum() * 12 <= 1.01


def test_a_verdict_is_overruled_without_a_new_search(campaign, host, cache, monkeypatch):
    monkeypatch.setattr(analyse, "search", never)
    binary = analyse.analyse(host, TINY_GRID, 1, cache, steps=Steps(True, "binary"))
    assert binary.excluded == "You call it a binary; the search's verdict was planet."
    single = analyse.analyse(host, TINY_GRID, 1, cache, steps=Steps(True, "single lens"))
    assert single.excluded == analyse.analyse(host, TINY_GRID, 1, cache).excluded != ""
    assert not replace(campaign, events=(binary, single)).planets()
    resumed = analyse.analyse(host, TINY_GRID, 1, cache, steps=Steps(True))
    assert to_bytes(resumed) == to_bytes(campaign.event(host.name))


@pytest.mark.parametrize("verdict", ["binary", "binary source", "unexplained"])
def test_other_verdicts_are_left_out_unless_called_a_planet(
    campaign, found, host, tmp_path, verdict
):
    cache = Cache(tmp_path)
    cache.put(search_key(host), replace(found, verdict=verdict, reasons=("For a reason.",)))
    record = analyse.analyse(host, TINY_GRID, 1, cache, steps=Steps(True))
    assert verdict in record.excluded and record.excluded.endswith("For a reason.")
    mixed = replace(campaign, events=(record, campaign.events[1]))
    assert "left out 1" in lenskit.infer_population(mixed).warnings["left out"]
    called = findings.overruled(replace(found, verdict=verdict), "planet")
    assert called.verdict == "planet" and verdict in called.doubts[0]
    with pytest.raises(InputError, match="no binary lens"):
        findings.overruled(replace(found, verdict=verdict, solutions=()), "planet")


def test_dask_finds_the_same(local_cluster, events, campaign, tmp_path):  # noqa: F811
    with local_cluster(n_workers=1) as dask:
        address = dask.scheduler_address
        remote = runner.run(events, TINY_GRID, Cache(tmp_path), scheduler=address, search=True)
    assert remote.planet_table() == campaign.planet_table()
    assert remote.table() == campaign.table()


def test_the_command_lists_the_planets(campaign, events, cache, command, tmp_path, monkeypatch):
    monkeypatch.setenv("LENSKIT_CACHE", str(cache.folder))
    monkeypatch.setattr(runner, "QUICK_GRID", TINY_GRID)
    start = "campaign", events, "--out", tmp_path, "--quick", "--search", "--no-figures"
    printed, (planet,) = command(*start), campaign.planets()
    assert [(x["event"], x["q"], x["s"]) for x in printed["planets"]] == [
        (planet.event, planet.q, planet.s)
    ]
    assert printed["population"]["A"] == vars(lenskit.infer_population(campaign).A)
    assert printed["events"][0]["D83"] == vars(planet.D83)
    assert Table.read(tmp_path / "found_planets.ecsv")["planet_mass_median"][0] == (
        planet.planet_mass.median
    )
    assert lenskit.load(tmp_path / "campaign.lenskit").planet_table() == campaign.planet_table()
    printed = command(*start, "--exclude", planet.event, "A nova.")
    assert not printed["planets"] and "A nova." in printed["excluded_planets"][0]["excluded"]
    printed = command(*start, "--verdict", planet.event, "unexplained")
    assert printed["events"][0]["search"]["overruled"] == "planet" and not printed["planets"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--verdict", "simulated-host", "binary"], "ask for the search"),
        (["--search", "--verdict", "simulated-host", "plant"], "planet"),
        (["--search", "--verdict", "simulated-hose", "binary"], "simulated-host"),
        (["--search", "--planets", "list.csv"], "not both"),
    ],
)
def test_wrong_options_are_refused_at_once(events, tmp_path, capsys, monkeypatch, options, cause):
    monkeypatch.setattr(runner, "_pool", never)
    assert main(["campaign", str(events), "--out", str(tmp_path), *options]) == 2
    assert cause in capsys.readouterr().err


def test_a_blend_is_fixed_at_zero_only_on_request():
    event = light_event(blend_ratio=-0.5, I_source=15.0)
    free, fixed = (
        analyse.analyse(event, Grid(2, 2, 1), 1, None, steps=Steps(zero_blend=choice))
        for choice in (False, True)
    )
    assert free.brightness[0].blending < -0.5 and "zero blend" not in free.warnings
    assert fixed.brightness[0].blending == 0 and "zero blend" in fixed.warnings
