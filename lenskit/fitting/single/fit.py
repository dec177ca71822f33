"""From an event's photometry to its solutions (Zhu et al. 2017, Section 4.1)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lenskit.errors import InputError
from lenskit.fitting.checks.verdict import judge
from lenskit.fitting.cleaning.clean import clean
from lenskit.fitting.cleaning.departures import Departure
from lenskit.fitting.cleaning.frames import drop_bad_frames, is_cleaned
from lenskit.fitting.cleaning.robust import most_robust, robust_fit
from lenskit.fitting.engine.descent import Minimum
from lenskit.fitting.engine.epochs import Epochs, main_observer, pack
from lenskit.fitting.engine.error_scales import automatic_scales
from lenskit.fitting.engine.likelihood import FluxRatio, Problem, pose, residuals
from lenskit.fitting.single.assemble import SearchResult, assemble
from lenskit.fitting.single.finite_source import fit_radius
from lenskit.fitting.single.fourfold import distinct, find_minima, polish
from lenskit.fitting.single.labels import labeller, leading_satellite
from lenskit.fitting.single.model import SINGLE, axes, descend, magnify
from lenskit.fitting.single.parameters import (
    RECTILINEAR,
    T0,
    T_EFF,
    WITH_PARALLAX,
    free_at,
    to_search,
)
from lenskit.fitting.single.peak import brightest_box, find_peak, find_peak_robustly, spikes
from lenskit.fitting.single.pseudo_data import (
    has_anomalous_points,
    with_pseudo_data,
    without_anomalies,
)
from lenskit.fitting.solution import Fit
from lenskit.fitting.source.colour import flux_ratio, satellite_colour, source_colour
from lenskit.observations.event import Event
from lenskit.observations.lightcurve import LightCurve
from lenskit.types import Floats, Progress

ALWAYS = ((-np.inf, np.inf),)  # as a mask
STAGES = 3  # the ground fit, the search, and the uncertainties
MAX_PEAK_WIDTH = 200.0  # days of u0 tE beyond which a fit without parallax is no guide
SCALE_TOLERANCE = 1e-3  # the error scales have converged when their logarithms change less
NEW_SEARCH_CHANGE = 0.3  # a larger change may move the minima, so the search is repeated


@dataclass(frozen=True)
class _Data:
    """An event's points with their reported errors, and the scales that are not to be fitted."""

    event: Event  # with the points that are dropped so far
    reported: Epochs
    fixed: Floats  # NaN where automatic
    ratio: FluxRatio
    departures: Sequence[Departure] = ()  # that cleaning found
    robust_x: Floats | None = None  # the fit from which they depart

    def problem(self, scales: Floats) -> Problem:
        return pose(self.reported.rescale(scales), self.ratio)

    def scales(self, x: Floats, free: tuple[str, ...], current: Floats) -> Floats:
        """The scales that the model at x calls for."""
        if not np.isnan(self.fixed).any():
            return self.fixed
        wanted = automatic_scales(SINGLE, x, self.problem(current), axes(free_at(x, free)), current)
        return np.where(np.isnan(self.fixed), wanted, self.fixed)

    def cleaned(self, starts: list[Floats], free: tuple[str, ...], t0_par: float | None) -> "_Data":
        """Without what the best robust fit from `starts` shows to be bad.

        Where the data depart from that fit, χ² is no measure of their noise, and their scales are
        fixed at robust ones.
        """
        problem = pose(self.reported, self.ratio)
        fit = most_robust(
            [robust_fit(SINGLE, x, problem, axes(free_at(x, free))) for x in starts], problem.epochs
        )
        event, scales, departures, _ = clean(
            self.event, self.reported, fit.sigmas, fit.magnification
        )
        departs = np.isin(self.reported.satellite, [one.satellite for one in departures])
        robust = departs & np.isnan(self.fixed) & [is_cleaned(event, c) for c in event.data]
        epochs = pack(event, t0_par, np.ones(len(scales)))
        return _Data(
            event, epochs, np.where(robust, scales, self.fixed), self.ratio, departures, fit.x
        )


def _ground_fit(event: Event, given: Floats, raw: bool) -> tuple[Floats, Floats, _Data]:
    """The fit without parallax of the main observer's data, its scales, and those data."""
    main = main_observer(event)
    alone = (c if c.observer == main else replace(c, masks=ALWAYS) for c in event.data)
    event = replace(event, data=tuple(alone))
    data = _Data(event, pack(event, None, np.ones(len(given))), given, FluxRatio())
    scales = np.nan_to_num(given, nan=1.0)
    if raw:
        x = find_peak_robustly(data.reported, event.name)
        data = data.cleaned([x], RECTILINEAR, None)
        scales = data.scales(x, RECTILINEAR, scales)
    else:
        x = find_peak(data.problem(scales).epochs, event.name)
    x = descend(x, data.problem(scales), axes(RECTILINEAR)).x
    scales = data.scales(x, RECTILINEAR, scales)
    if event.finite_source:
        x = fit_radius(x, data.problem(scales), RECTILINEAR).x
        scales = data.scales(x, RECTILINEAR, scales)
    x = descend(x, data.problem(scales), axes(free_at(x, RECTILINEAR))).x
    x[T_EFF] = abs(x[T_EFF])
    if event.fits_parallax and x[T_EFF] > MAX_PEAK_WIDTH:  # the annual parallax has hidden the peak
        t0 = brightest_box(data.reported, MAX_PEAK_WIDTH / 4)
        x = to_search(np.array([t0, 0.5, MAX_PEAK_WIDTH / 2, 0, 0, 0]))
    return x, scales, data


def _provisional(whole: _Data, ground: _Data) -> _Data:
    """The data for a first search: the ground's as cleaned, and the satellites' without spikes."""
    kept = ~spikes(whole.reported)
    for k, (curve, cleaned) in enumerate(zip(whole.event.data, ground.event.data, strict=True)):
        if not whole.reported.satellite[k] or not is_cleaned(whole.event, curve):
            kept[whole.reported.span(k)] = whole.reported.satellite[k] | cleaned.used[curve.used]
    return replace(whole, reported=whole.reported.select(kept), fixed=ground.fixed)


def _departures(result: Fit, problem: Problem) -> list[Departure]:
    """Those of data that were not cleaned. A robust fit, if one is needed, places them better."""
    event, x = result.event, to_search(result.best.parameters)
    if event.anomalies:  # beside pseudo-data, which have no noise, real points would seem deviant
        event = without_anomalies(event)
        problem = pose(pack(event, result.t0_par, result.error_scales), problem.ratio)
    A, epochs = magnify(x, problem.epochs), problem.epochs
    if not clean(event, epochs, residuals(A, problem), A).departures:
        return []
    robust = robust_fit(SINGLE, x, problem, axes(result.best.free))
    return clean(event, epochs, robust.sigmas, robust.magnification).departures


def _search(event: Event, given: Floats, raw: bool, report: Callable[[int], None]) -> Fit:
    """Fit with the `given` error scales, NaN standing for automatic ones, and clean if `raw`."""
    report(0)
    colour = source_colour(event)
    constraint = satellite_colour(event, colour)
    peak, scales, ground = _ground_fit(event, given, raw)
    t0_par = float(peak[T0]) if event.t0_par is None else event.t0_par
    epochs = pack(event, t0_par, np.ones(len(given)))
    whole = _Data(event, epochs, given, flux_ratio(event, constraint))
    data = _provisional(whole, ground) if raw else whole
    labels = labeller(event, epochs, t0_par, peak)
    satellite = leading_satellite(event, epochs) if event.fits_parallax else None
    free = WITH_PARALLAX if event.fits_parallax else RECTILINEAR

    minima: list[Minimum] = []
    change = np.inf
    for attempt in range(12):
        report(1)
        problem = data.problem(scales)
        starts = [minimum.x for minimum in minima]
        if change > NEW_SEARCH_CHANGE and attempt < 4:
            starts += (
                find_minima(peak, problem, labels, satellite, lambda: report(1))
                if event.fits_parallax
                else [peak]
            )
        minima = polish(starts, problem, free, satellite)
        if event.finite_source:
            minima = distinct((fit_radius(m.x, problem, free) for m in minima), problem)
        if raw and attempt == 0:  # now that the model has all its parameters
            # Least squares may have settled on an anomaly, and left the event unfitted.
            host = [ground.robust_x] if ground.departures and ground.robust_x is not None else []
            data = whole.cleaned([minima[0].x, *host], free, t0_par)
        fitted, scales = scales, data.scales(minima[0].x, free, scales)
        change = abs(np.log(scales / fitted)).max()
        if change < SCALE_TOLERANCE and not (raw and attempt == 0):
            break
    report(2)
    # A strong annual parallax leaves the ground fit's tE too short to reach the closest approach.
    labels = labeller(data.event, data.reported, t0_par, minima[0].x)
    found = SearchResult(problem, minima, free, labels, satellite)
    result = assemble(data.event, t0_par, fitted, found, colour, constraint)
    return judge(result, problem, data.departures if raw else _departures(result, problem))


def refit(fit: Fit, data: tuple[LightCurve, ...]) -> Fit:
    """A new search of `fit`'s data sets, changed to `data`, with its cleaning, errors and frame."""
    event = replace(fit.event, data=data, t0_par=fit.t0_par)
    result = _search(event, fit.error_scales, False, lambda _: None)
    return replace(result, event=replace(result.event, t0_par=fit.event.t0_par))


def fit(
    event: Event, *, mcmc: bool = False, seed: int = 0, progress: Progress | None = None
) -> Fit:
    """Clean `event`, find every single-lens solution with no starting values, and judge the fit.

    Parameters
    ----------
    event
        The light curves and their settings.
    mcmc
        Whether to take the errors from MCMC.
    seed
        The seed of that MCMC.
    progress
        Called with (done, total). It stops the work if it raises.

    Raises
    ------
    InputError
        If the data show no peak. Lesser faults are in the result's `trust` and `warnings`.
    """
    if not isinstance(event, Event):
        raise InputError(f"fit takes an Event, not a {type(event).__name__}: load the event first")

    def report(stage: int) -> None:
        if progress:
            progress(0 if mcmc else stage, STAGES)

    given = np.array([curve.error_scale or np.nan for curve in event.data])
    event, raw = drop_bad_frames(event), any(is_cleaned(event, curve) for curve in event.data)
    result = _search(without_anomalies(event) if event.anomalies else event, given, raw, report)
    if has_anomalous_points(event):
        smoothed, sentence = with_pseudo_data(event, result)
        smoothed = replace(smoothed, t0_par=result.t0_par)
        result = _search(smoothed, result.error_scales, False, lambda _: report(2))
        result = replace(
            result,
            event=replace(smoothed, t0_par=event.t0_par),
            warnings=result.warnings | {"pseudo-data": sentence},
        )
    if mcmc:
        from lenskit.fitting.mcmc import run_mcmc

        return run_mcmc(result, seed=seed, progress=progress)
    report(STAGES)
    return result
