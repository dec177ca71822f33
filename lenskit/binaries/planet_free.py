"""An event as it would have been without the planet that a search found in it."""

from dataclasses import replace

import numpy as np

from lenskit.binaries.evidence import criterion
from lenskit.binaries.result import Alternative, Search
from lenskit.fitting.engine.descent import Minimum
from lenskit.fitting.engine.epochs import pack
from lenskit.fitting.engine.likelihood import Problem, pose, residuals
from lenskit.fitting.single.fit import fit
from lenskit.fitting.single.model import SINGLE
from lenskit.fitting.solution import Fit
from lenskit.lensing.single import point_magnification
from lenskit.planets.veto import selection_veto
from lenskit.types import Floats

AFFECTED_SIGMAS = 1.0  # a point that the planet moves by more than this is replaced
RESOLVED = 2.0  # source radii from the host, within which a single lens shows the source's size
MOST_GROWTH = 3.0  # of rho, from the planet's fit to the single lens's


def _host_alone(found: Search, k: int, rho: float) -> Floats:
    """The magnification of data set `k` on the best solution's path, with no planet."""
    best, path = found.best, {name: getattr(found.best, name) for name in SINGLE.names}
    shares = np.ones((1, len(found.event.data)))
    host = Alternative(np.nan, (path | {"rho": rho},), shares, best.source_flux, best.blend_flux)
    return found.magnification(host, found.event.data[k].time, k)


def planet_free_fit(found: Search, finite_source: bool = False) -> Fit:
    """The single-lens fit of pseudo-data (Zhu et al. 2017, Section 6).

    Points that the planet affects are drawn anew about the light curve of the best solution's host
    alone, and the others lose what little it adds. All keep the errors that the search gave them.
    The source has a size only if `finite_source` asks for one, or if it passes near the host.
    """
    best, curves = found.best, found.event.data
    peak = max(_host_alone(found, k, 0)[c.used].max(initial=1) for k, c in enumerate(curves))
    resolved = peak > point_magnification(np.array([RESOLVED * best.rho]))[0]
    finite_source = bool(finite_source or resolved)
    # Without noise, a data set that lies mostly in the anomaly would seem far too precise.
    data, replaced, rng = [], 0, np.random.default_rng(0)
    for k, (curve, scale) in enumerate(zip(curves, found.error_scales.tolist(), strict=True)):
        alone, error = _host_alone(found, k, best.rho * finite_source), scale * curve.error
        signal = best.source_flux[k] * (found.magnification(best, curve.time, k) - alone)
        affected = curve.used & (np.abs(signal) > AFFECTED_SIGMAS * error)
        drawn = rng.normal(best.source_flux[k] * alone + best.blend_flux[k], error)
        flux = np.where(affected, drawn, curve.flux - signal)
        data.append(replace(curve, flux=flux, error_scale=scale, clean=False))
        replaced += int(affected.sum())
    parallax = best.has_parallax or found.event.parallax
    event = replace(found.event, data=tuple(data), t0_par=found.t0_par, parallax=parallax)
    result = fit(replace(event, finite_source=finite_source))
    # Faults of the photometry at the peak can pass for a source far larger than the planet shows.
    if (result.best.rho or 0) > MOST_GROWTH * (best.rho_limit or best.rho):
        result = fit(replace(event, finite_source=False))
    sentence = (
        f"{replaced} points that the planet affects were replaced by pseudo-data, so these results "
        "describe the event as if it had no planet."
    )
    return replace(result, warnings=result.warnings | {"pseudo-data": sentence})


def early_chi2(found: Search, planet_free: Fit) -> float | None:
    """What the selection veto sees of the planet; None if the event is not subject to the veto.

    As for an injected planet, it is the χ² of a single lens refitted to the noiseless light curve,
    on the ground data that were public when the event was selected.
    """
    early = selection_veto(planet_free).epochs
    if early is None:
        return None
    best, epochs = found.best, pack(found.event, found.t0_par, found.error_scales).select(early)
    flux = [
        best.source_flux[k] * found.magnification(best, epochs.time[epochs.span(k)], k)
        + best.blend_flux[k]
        for k in range(len(epochs.blend))
    ]
    return _refit(found, planet_free, pose(epochs._replace(flux=np.concatenate(flux)))).chi2


def as_injected(found: Search, planet_free: Fit) -> tuple[float, str | None]:
    """The planet's Δχ² and the criterion that it meets, against the single lens of injection.

    The search's own single lens may be any solution and have any source size, so it leaves less.
    """
    epochs = pack(found.event, found.t0_par, found.error_scales)
    problem = pose(epochs, planet_free.problem.ratio)
    single = _refit(found, planet_free, problem)
    gain = single.chi2 - found.best.chi2
    return gain, criterion(
        gain, residuals(SINGLE.magnify(single.x, epochs), problem), epochs.starts
    )


def _refit(found: Search, planet_free: Fit, problem: Problem) -> Minimum:
    """From the planet's own path, with the parameters free that the `planet_free` fit has."""
    start = SINGLE.to_search(found.best.parameters[: len(SINGLE.names)])
    return SINGLE.descend(start, problem, SINGLE.axes(planet_free.best.free))
