"""The best single lens, with all that can mimic a planet: a finite source, its limb, a parallax."""

from dataclasses import replace

import numpy as np

from lenskit.binaries.bins import single_lens
from lenskit.binaries.data import Data
from lenskit.binaries.grid import ROBUST
from lenskit.binaries.hosts import (
    LARGEST_PARALLAX,
    Host,
    find_host,
    held_parameters,
    is_plausible,
    single_axes,
)
from lenskit.binaries.model import BINARY, LONGEST_CROSSING, host_path
from lenskit.binaries.threads import Threads
from lenskit.fitting.cleaning.robust import robust_fit
from lenskit.fitting.engine.descent import Minimum
from lenskit.fitting.engine.likelihood import pose, solve_fluxes
from lenskit.fitting.single.finite_source import SIGNIFICANT_CHI2
from lenskit.fitting.single.fit import fit
from lenskit.fitting.single.fourfold import find_minima
from lenskit.fitting.single.labels import TWO_FOLD, Labeller, labeller, leading_satellite
from lenskit.fitting.single.model import SINGLE
from lenskit.fitting.single.parameters import LOG_TE, PARALLAX, T_STAR, in_bounds
from lenskit.fitting.single.peak import find_peak_robustly
from lenskit.observations.event import Event
from lenskit.types import Floats

# A parallax that was not asked for must gain this much, since slow trends in survey data mimic one.
PARALLAX_CHI2 = 50.0
STEPS = 12  # of a descent that starts near its end


def needs_parallax(static: float, moving: Minimum) -> bool:
    """Whether a lens with a parallax is to be preferred to one whose χ² is `static`."""
    piE = np.hypot(*moving.x[PARALLAX]) / np.exp(moving.x[LOG_TE])
    return bool(moving.chi2 < static - PARALLAX_CHI2 and piE < LARGEST_PARALLAX)


def first_fits(event: Event, threads: Threads) -> tuple[Data, list[Floats]]:
    """The data as a single lens cleans them, and the x of each of its solutions."""
    unmasked = (
        replace(curve, masks=tuple(mask for mask in curve.masks if mask not in event.anomalies))
        for curve in event.data
    )
    event = replace(event, data=tuple(unmasked), anomalies=(), finite_source=True)
    first = fit(event, progress=lambda *_: threads.report())
    paths = [SINGLE.to_search(solution.parameters) for solution in first.solutions]
    if not event.fits_parallax and not first.epochs.satellite.any():
        paths += find_minima(paths[0], first.problem, Labeller(TWO_FOLD), None, threads.report)[:3]
    return Data(first, first.event, first.error_scales), paths


def best_single_lens(paths: list[Floats], data: Data) -> tuple[Minimum, Data]:
    """The best below any of `paths`, and the data with a darkened limb if it shows one."""
    minima = [SINGLE.improve(x, data.problem, single_axes(x), STEPS, 0.1) for x in paths]
    if not data.event.fits_parallax:
        static = min(one.chi2 for one in minima if not one.x[PARALLAX].any())
        minima = [one for one in minima if one.chi2 == static or needs_parallax(static, one)]
    single = min(minima, key=lambda minimum: minimum.chi2)
    if 0 < single.x[T_STAR] < LONGEST_CROSSING and (darkened := data.darkened()):
        other = SINGLE.improve(single.x, darkened.problem, single_axes(single.x), STEPS, 1.0)
        if other.chi2 < single.chi2 - SIGNIFICANT_CHI2:
            return other, darkened
    return single, data


def _four_paths(data: Data, flux: Floats, peak: Floats, threads: Threads) -> list[Floats]:
    """The best parallaxes about `peak`, if the data had this `flux`; none without a satellite."""
    epochs = data.problem.epochs
    if (k := leading_satellite(data.event, epochs)) is None:
        return []
    labels = labeller(data.event, epochs, data.fit.t0_par, peak)
    problem = pose(epochs._replace(flux=flux), data.problem.ratio)
    return find_minima(peak, problem, labels, k, threads.report)[:4]


def planet_free_paths(data: Data, x: Floats, threads: Threads) -> list[Floats]:
    """The degenerate paths of the binary lens at x, from the data less its anomaly.

    A single lens that was fitted to the anomaly too may have lost some, even the true one.
    """
    problem, epochs, host = data.problem, data.problem.epochs, host_path(x)
    both, alone = BINARY.magnify(x, epochs), SINGLE.magnify(host, epochs)
    anomaly = solve_fluxes(both, problem).source[epochs.data_set] * (both - alone)
    host[PARALLAX] = 0
    if not in_bounds(host, 1.0):  # a binary's path need not be one that a single lens may have
        return []
    return _four_paths(data, epochs.flux - anomaly, host, threads)


def _anchored_paths(data: Data, single: Minimum, threads: Threads) -> list[Floats]:
    """With a satellite, if the `single` lens has bent its path around the anomaly: plainer ones.

    Their parallaxes fit the satellite's data while the ground sees only the robust, straight path.
    """
    epochs = data.problem.epochs
    k = leading_satellite(data.event, epochs)
    piE = np.hypot(*SINGLE.to_natural(single.x)[PARALLAX])
    if k is None or not piE or (piE < LARGEST_PARALLAX and in_bounds(single.x, 1.5)):
        return []
    in_space = epochs.satellite[epochs.data_set]
    peak = find_peak_robustly(epochs.select(~in_space), data.event.name)
    straight = single_lens(peak, pose(epochs.select(~in_space)))(epochs)
    return _four_paths(data, np.where(in_space, epochs.flux, straight), peak, threads)


def host_of(
    data: Data, single: Minimum, paths: list[Floats], threads: Threads
) -> tuple[Host, list[Floats]]:
    """The host without its anomaly, and the degenerate `paths` that go with it."""
    if anchored := _anchored_paths(data, single, threads):
        magnification = SINGLE.magnify(anchored[0], data.problem.epochs)
        return find_host(data, magnification, anchored[0], anchored), anchored
    return _robust_host(data, single, paths), paths


def _robust_host(data: Data, single: Minimum, paths: list[Floats]) -> Host:
    """The plainest host, or the best single lens's if that is clearly better, with both's paths.

    Least squares may have settled on the anomaly, or mimicked it with a large source or a parallax.
    """
    problem, plain = data.problem, single.x * (np.arange(len(single.x)) != T_STAR)
    if not problem.epochs.satellite.any():
        plain = find_peak_robustly(problem.epochs, data.event.name)
    differs = single.x[T_STAR] or single.x[PARALLAX].any() != plain[PARALLAX].any()
    hosts: list[Host] = []
    losses = []
    for x in (plain, single.x) if differs else (plain,):
        robust = robust_fit(SINGLE, x, problem, single_axes(x, *held_parameters(problem)))
        host = find_host(data, robust.magnification, robust.x, paths)
        if not hosts or is_plausible(host.paths[0], problem):
            sigmas = robust_fit(SINGLE, host.paths[0], problem, SINGLE.axes([]), steps=0).sigmas
            hosts.append(host)
            losses.append(ROBUST**2 * np.log1p((sigmas / ROBUST) ** 2).sum())
    host, *others = hosts[::-1] if losses[-1] < losses[0] - PARALLAX_CHI2 else hosts
    return host._replace(paths=[*host.paths, *(other.paths[0] for other in others)])
