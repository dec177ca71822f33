"""From an event's raw photometry to a verdict on what is in it."""

from dataclasses import replace

import numpy as np

from lenskit import stopwatch
from lenskit.binaries import verdict
from lenskit.binaries.binary_lens import refine, rough_lenses
from lenskit.binaries.binary_source import RATIOS, BinarySource, best_binary_source
from lenskit.binaries.data import TYPICAL_DARKENING, Data
from lenskit.binaries.evidence import weigh
from lenskit.binaries.model import BINARY
from lenskit.binaries.result import Alternative, Search
from lenskit.binaries.single_lens import best_single_lens, first_fits, host_of
from lenskit.binaries.solutions import alternative, describe, sampled
from lenskit.binaries.threads import Threads
from lenskit.errors import InputError
from lenskit.fitting.cleaning.clean import NEAR_PEAK
from lenskit.fitting.engine.descent import Minimum
from lenskit.fitting.engine.sampler import check_seed
from lenskit.fitting.single.model import SINGLE
from lenskit.fitting.single.parameters import PARALLAX
from lenskit.fitting.single.peak import NoPeak
from lenskit.observations.event import Event
from lenskit.types import Progress


def _begun(data: Data, single: Minimum, limb: Data) -> Search:
    """A result that waits for its verdict. The `single` lens was fitted to the data in `limb`."""
    lens = alternative(SINGLE, single, limb.problem, [single.x], np.ones((1, len(data.scales))))
    if limb.assumed_darkening:
        lens.sources[0]["limb_darkening"] = TYPICAL_DARKENING
    return Search(
        verdict="single lens",
        reasons=(),
        single_lens=lens,
        event=data.event,
        t0_par=data.fit.t0_par,
        error_scales=data.scales,
        assumed_darkening=data.assumed_darkening,
    )


def _two_sources(model: BinarySource, best: Minimum, data: Data) -> Alternative:
    share = 1 / (1 + np.exp(-best.x[RATIOS][model.bands]))
    shares = np.array([1 - share, share])
    return alternative(model, best, data.problem, model.sources(best.x), shares)


def _search(event: Event, threads: Threads, seed: int | None) -> Search:
    data, paths = first_fits(event, threads)
    single, limb = best_single_lens(paths, data)
    alone = SINGLE.magnify(single.x, limb.problem.epochs)
    _, departures = data.examined(alone)
    trust, worst = data.grade(departures, single.x)
    ordinary = verdict.without_models(_begun(limb, single, limb), trust, worst)
    # Near the peak a planet is likely enough for a departure too faint to cast doubt on a fit.
    hint = any(alone[one.covers(data.problem.epochs)].min() > NEAR_PEAK for one in departures)
    if trust == "good" and not hint:
        return ordinary
    host, paths = host_of(data, single, paths, threads)
    if not host.anomalies:
        return ordinary

    minima, passed, first = rough_lenses(host, data, single.x, alone, threads)
    if first and not verdict.is_promising(first):
        return ordinary
    if minima:
        minima, data, host = refine(minima, data, host, paths, threads)

    epochs, two = data.problem.epochs, BinarySource(data.numbered("band", "observer"))
    single, limb = best_single_lens([single.x, *paths, host.paths[0]], data)
    sources = best_binary_source(
        two, host, data.problem, bool(minima and minima[0].x[PARALLAX].any())
    )
    doubled = not minima or sources.chi2 < minima[0].chi2 - verdict.RIVAL_CHI2
    model, best = (two, sources) if doubled else (BINARY, minima[0])
    evidence = weigh(
        data, SINGLE.magnify(single.x, limb.problem.epochs), model.magnify(best.x, epochs)
    )
    if not verdict.is_detection(evidence):
        return ordinary
    solutions, degeneracies = describe(minima, data, host.fine, host.anomalies[0], threads)
    found = replace(
        _begun(data, single, limb),
        verdict="binary source" if doubled else verdict.kind(solutions[0]),
        solutions=solutions,
        degeneracies=degeneracies,
        binary_source=_two_sources(two, sources, data),
        explored=passed,
    )
    found = verdict.judge(found, data, evidence, single.x)
    if seed is not None and found.verdict in ("planet", "binary"):
        found = verdict.with_chains(found, sampled(found.solutions, data.problem, seed, threads))
    return found


def search(
    event: Event,
    *,
    mcmc: bool = False,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Search:
    """Find the planet, binary lens or binary source in an event, with no starting values.

    Parameters
    ----------
    event
        The light curves, raw or prepared. Its `anomalies` are searched, even if masked too.
    mcmc
        Whether to take the errors of the best solutions from MCMC, which takes minutes.
    seed
        The seed of that MCMC. Nothing else is random.
    threads
        How many threads share the work; by default one for each core. It changes no result.
    progress
        Called with (per cent done, 100). An exception raised in it stops the search.
    """
    if not isinstance(event, Event):
        raise InputError(
            f"search takes an Event, not a {type(event).__name__}: load the event first"
        )
    check_seed(seed)
    began, team = stopwatch.clock(), Threads(threads, progress)
    try:
        found = _search(event, team, seed if mcmc else None)
    except NoPeak as refusal:
        scales = np.array([curve.error_scale or 1.0 for curve in event.data])
        found = Search(
            verdict="unexplained", reasons=(f"{refusal}.",), event=event, error_scales=scales
        )
    team.report(100)
    return replace(found, seconds=stopwatch.clock() - began)
