"""One event's whole analysis, as a worker does it: search, fit, cuts, posteriors, sensitivity."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from lenskit.binaries.planet_free import planet_free_fit
from lenskit.binaries.result import Search
from lenskit.binaries.search import search
from lenskit.campaign import cuts, figure_data, findings, table_columns
from lenskit.campaign.task import PLAIN, Steps
from lenskit.constants import WEIGHTINGS
from lenskit.fitting.single.blending import without_negative_blend
from lenskit.fitting.single.fit import fit as fit_event
from lenskit.fitting.single.peak import NoPeak
from lenskit.fitting.solution import Fit
from lenskit.galaxy.choice import choose_model, source_model
from lenskit.galaxy.marginals import bulge_cdf
from lenskit.galaxy.model import GalacticModel, ModelChoice
from lenskit.galaxy.numerics import centres
from lenskit.galaxy.posterior import event_model, lens_posterior
from lenskit.galaxy.rate import bulge_fraction
from lenskit.galaxy.result import LensPosterior
from lenskit.galaxy.tail import parallax_priors
from lenskit.observations.event import Event
from lenskit.observations.sky import galactic
from lenskit.planets.grid import Grid
from lenskit.planets.injection import sensitivity
from lenskit.planets.results import Sensitivity
from lenskit.planets.veto import selection_veto
from lenskit.population.record import (
    D83_EDGES,
    LOG_MASS_EDGES,
    MASS_FUNCTIONS,
    Estimate,
    EventRecord,
    Finding,
    LensRecord,
    toggle,
)
from lenskit.population.yields import expected_planets, over_separation, within_masses
from lenskit.results.cache import Cache, Key, T
from lenskit.results.cached import fit_key, search_key, sensitivity_key
from lenskit.types import Floats

# The most weight that solutions without a map of their own may hold together, under any toggle.
# An event's S is then off by at most this much, which is one of the paper's 100 angles.
MAX_BORROWED_WEIGHT = 0.01
TAIL_DRAWS = 101


class _Job(NamedTuple):
    grid: Grid
    threads: int
    cache: Cache | None
    model: ModelChoice
    zero_blend: bool
    toggles: dict[str, tuple[str, str]]

    def fetch(self, key: Key, compute: Callable[[], T]) -> T:
        return self.cache.fetch(key, compute) if self.cache else compute()

    def blended(self, fit: Fit) -> Fit:
        return without_negative_blend(fit) if self.zero_blend else fit


def analyse(
    event: Event,
    grid: Grid,
    threads: int,
    cache: Cache | None,
    model: ModelChoice = None,
    steps: Steps = PLAIN,
) -> EventRecord:
    """The record of `event` under every toggle. Its slow steps go through `cache`, if any."""
    record = EventRecord(
        name=event.name,
        title=event.title,
        simulated=event.simulated,
        truth=event.truth,
        ra=event.ra,
        dec=event.dec,
        selection=event.selection,
        coverage=table_columns.coverage(event),
        excluded=cuts.coverage_cut(event),
    )
    job = _Job(grid, threads, cache, model, steps.zero_blend, _toggles(event, model))
    if steps.search:
        own = job.fetch(search_key(event), partial(search, event, threads=threads))
        found = findings.overruled(own, steps.verdict)
        finding = findings.finding(found, own.verdict)
        if found.verdict == "planet":
            return _with_planet(record, finding, found, event.finite_source, job)
        record = replace(record, finding=finding)
        if reason := findings.search_cut(finding):
            return replace(record, excluded=reason, trust="bad")
    if record.excluded:
        return record
    fit = job.blended(job.fetch(fit_key(event), partial(fit_event, event)))
    return _with_fit(record, fit, job)


def _toggles(event: Event, model: ModelChoice) -> dict[str, tuple[str, str]]:
    """Each toggle's weighting and mass function. Some models allow no weighting but "full"."""
    blends = source_model(event, None, model, None).blends
    return {
        toggle(weighting, masses): (weighting if blends else "full", masses)
        for weighting, masses in product(WEIGHTINGS, mass_functions(model))
    }


def _with_planet(
    record: EventRecord, finding: Finding, found: Search, finite_source: bool, job: _Job
) -> EventRecord:
    """`record` with the planet's host, and with the event analysed as if it had no planet."""
    finding = replace(finding, hosts=findings.hosts(found, job.toggles, job.model))
    record = replace(record, finding=finding)
    if record.excluded:
        return record
    try:
        fit = job.blended(planet_free_fit(found, finite_source))
    except NoPeak:
        return replace(record, excluded="Without its planet it would show no peak.")
    finding = findings.judged(finding, found, fit)
    stronger = {}

    def note(injected: Sensitivity) -> None:
        if finding.criterion:
            chi2 = finding.delta_chi2
            stronger[injected.label] = findings.stronger_planets(fit, injected, chi2, job.threads)

    record = _with_fit(record, fit, job, note)
    if stronger:
        stronger |= {label: stronger[other] for label, other in record.borrowed.items()}
    return replace(record, finding=replace(finding, stronger=stronger))


def _with_fit(
    record: EventRecord, fit: Fit, job: _Job, note: Callable[[Sensitivity], None] = lambda _: None
) -> EventRecord:
    """`record` with the cuts, posteriors and maps of a single lens. `note` sees each map."""
    event, model, grid, excluded = fit.event, job.model, job.grid, cuts.fit_cut(fit)
    infer = lru_cache(partial(lens_posterior, fit, model=model))
    # With neither a parallax nor a source size, a posterior is slow and of no use to the sample.
    posteriors = {
        key: infer(weighting=weighting, mass_function=masses)
        for key, (weighting, masses) in job.toggles.items()
        if fit.parallax_measured or fit.best.rho is not None
    }
    counted = [one.weights for one in posteriors.values() if one.included and not excluded]
    labels, borrowed = plan_maps(fit, counted)
    maps, failed = {}, 0
    for label in labels:
        compute = partial(sensitivity, fit, solution=label, grid=grid, threads=job.threads)
        note(result := job.fetch(sensitivity_key(fit, label, grid), compute))
        maps[label] = result.S
        failed += result.failed
    maps |= {label: maps[other] for label, other in borrowed.items()}
    l, b = galactic(event.ra, event.dec)
    return replace(
        record,
        excluded=excluded,
        trust=fit.trust,
        warnings=fit.warnings,
        t0_par=fit.t0_par,
        solutions=fit.solutions,
        brightness=tuple(table_columns.brightness(fit, solution) for solution in fit.solutions),
        lenses=dict.fromkeys(job.toggles, LensRecord(False, excluded, trust=fit.trust))
        | {key: lens_record(one, maps, grid) for key, one in posteriors.items()},
        parallax_tails={} if excluded else parallax_tails(fit, posteriors, model),
        bulge_fraction=bulge_fraction(event_model(fit, model), l, b, centres(D83_EDGES)),
        veto="" if excluded else selection_veto(fit).reason,
        veto_applies=not excluded and selection_veto(fit).epochs is not None,
        light_curves=figure_data.light_curves(fit),
        by_gamma=() if excluded else figure_data.by_gamma(fit, model),
        maps=maps,
        borrowed=borrowed,
        failed_injections=failed,
    )


def mass_functions(model: ModelChoice) -> tuple[str, ...]:
    """The names of those that a campaign tries under `model`, with its own first."""
    own = choose_model(GalacticModel(), model, None).mass_function_name
    return tuple(dict.fromkeys([own, *MASS_FUNCTIONS]))


def parallax_tails(
    fit: Fit, posteriors: Mapping[str, LensPosterior], model: ModelChoice
) -> dict[str, Floats]:
    """For each mass function, draws of the prior probability of a larger parallax at this tE."""
    tails = {}
    for masses in mass_functions(model):
        rng = np.random.default_rng(zlib.crc32(fit.event.name.encode()))  # events are independent
        posterior, priors = (
            posteriors[toggle("full", masses)],
            parallax_priors(fit, mass_function=masses, model=model),
        )
        # A parallax that the model cannot give is the test's strongest evidence: keep its best fit.
        labels, piE = np.full(TAIL_DRAWS, fit.best.label), np.full(TAIL_DRAWS, fit.best.piE)
        if posterior.supported:
            draws = posterior.sample(TAIL_DRAWS, rng)
            labels, piE = draws["solution"], draws["piE"]
        if priors.keys() >= set(labels):
            tails[masses] = 1 - np.array(
                [priors[a].cdf(b) for a, b in zip(labels, piE, strict=True)]
            )
    return tails


def plan_maps(fit: Fit, weights: Sequence[Mapping[str, float]]) -> tuple[list[str], dict[str, str]]:
    """The solutions to inject into, and whose map each other one borrows.

    `weights` has the solutions' weights under each toggle that puts the event in the sample.
    """
    if not weights:
        return [], {}
    piE = {solution.label: solution.piE for solution in fit.solutions}
    own = sorted(piE, key=lambda label: -max(one[label] for one in weights))
    rest: list[str] = []
    while all(
        sum(one[label] for label in [*rest, own[-1]]) <= MAX_BORROWED_WEIGHT for one in weights
    ):
        rest.append(own.pop())
    # Solutions differ in sensitivity mostly through rho, which follows the size of the parallax.
    return own, {label: min(own, key=lambda other: abs(piE[other] - piE[label])) for label in rest}


def lens_record(posterior: LensPosterior, maps: Mapping[str, Floats], grid: Grid) -> LensRecord:
    """A posterior in bins, and the integrands of C_q and C_m if the event is in the sample."""
    if posterior.D83 is None or posterior.mass is None:
        return LensRecord(
            False, posterior.verdict, warnings=posterior.warnings, trust=posterior.trust
        )
    weights = {label: weight for label, weight in posterior.weights.items() if weight > 0}
    record = LensRecord(
        included=bool(posterior.included),
        verdict=posterior.verdict,
        D83=Estimate(**posterior.D83.summary()),
        mass=Estimate(**posterior.mass.summary()),
        weights=weights,
        bulge={label: posterior.bulge_by_solution[label] for label in weights},
        D83_probability=np.diff(posterior.D83.cdf(D83_EDGES)),
        mass_probability=np.diff(posterior.mass.cdf(10**LOG_MASS_EDGES)),
        warnings=posterior.warnings,
        trust=posterior.trust,
    )
    if not (posterior.included and maps):
        return record
    by_ratio, by_mass, beyond = np.zeros((3, len(D83_EDGES) - 1))
    in_bulge = np.zeros(len(by_mass))
    for label in weights:
        probability = np.diff(posterior.D83.cdf(D83_EDGES, label))
        S_q = over_separation(maps[label], grid.s)
        inside, outside = within_masses(S_q, grid.q, posterior.mass_at(centres(D83_EDGES), label))
        by_ratio += probability * expected_planets(S_q, grid.q, 0.0)
        by_mass += probability * inside
        beyond += probability * outside
        in_bulge += np.diff(bulge_cdf(posterior, D83_EDGES, label)) * inside
    return replace(
        record,
        sensitivity_q=by_ratio,
        sensitivity_m=by_mass,
        beyond_grid=float(beyond.sum()),
        bulge_share_m=float(in_bulge.sum() / (by_mass.sum() or 1)),
    )
