"""The binary lenses that fit an event: a rough search, then its minima refined."""

from collections.abc import Sequence

import numpy as np

from lenskit.binaries.data import Data
from lenskit.binaries.evidence import Evidence, weigh
from lenskit.binaries.explore import FINALISTS, distinct, explore, improve, jump_around
from lenskit.binaries.hosts import Host, find_host, unseen_host
from lenskit.binaries.model import BINARY, host_path
from lenskit.binaries.polish import (
    across_barriers,
    along_valleys,
    on_every_point,
    separate,
    straightened,
    with_other_sizes,
    with_parallaxes,
)
from lenskit.binaries.single_lens import needs_parallax, planet_free_paths
from lenskit.binaries.threads import Threads
from lenskit.binaries.verdict import misfit
from lenskit.fitting.engine.descent import Minimum
from lenskit.fitting.single.finite_source import SIGNIFICANT_CHI2
from lenskit.fitting.single.parameters import PARALLAX, T_EFF, T_STAR
from lenskit.types import Floats


def _best_first(minima: list[Minimum], data: Data, threads: Threads) -> list[Minimum]:
    """Minima of the bins, behind the one that does best on every point."""
    return improve((one.x for one in minima[:4]), data.problem, 6, threads)[:1] + minima


def rough_lenses(
    host: Host, data: Data, single: Floats, alone: Floats, threads: Threads
) -> tuple[list[Minimum], Floats, Evidence | None]:
    """The minima for `refine`, rows of (s, q, Δχ²) for all those passed, and the best's evidence.

    `single` is the best single lens's x, and `alone` its magnifications.
    """

    def evidence() -> Evidence:
        return weigh(data, alone, BINARY.magnify(minima[0].x, data.problem.epochs))

    minima, passed = explore(host, threads)
    if not (minima := _best_first(minima, data, threads)):
        return [], passed, None
    if misfit(data, first := evidence(), single):
        more, also_passed = explore(unseen_host(host), threads, first_steps=20)
        minima = _best_first(distinct(minima[1:] + more, 2 * FINALISTS), data, threads)
        passed, first = np.vstack([passed, also_passed]), evidence()
    return minima, passed - [0, 0, passed[:, 2].min()], first


def _settle_parallax(
    minima: list[Minimum], data: Data, host: Host, paths: Sequence[Floats], threads: Threads
) -> list[Minimum]:
    """All with a parallax, on each of its degenerate `paths`, if wanted or needed; or none."""
    problem, paths = data.problem, [x for x in paths if x[PARALLAX].any()]
    if data.event.fits_parallax and problem.epochs.satellite.any():
        paths += planet_free_paths(data, minima[0].x, threads)
    elif not data.event.fits_parallax:
        moves = any(one.x[PARALLAX].any() for one in minima)
        starts = (straightened(one.x) for one in minima)
        static = separate(improve(starts, problem, 40, threads), problem) if moves else minima
        moving = with_parallaxes(minima[:1], paths, host, problem, threads)
        if not (moving and needs_parallax(static[0].chi2, moving[0])):
            return static
    return with_parallaxes(minima, paths, host, problem, threads) or minima


def _settle_limb(minima: list[Minimum], data: Data, threads: Threads) -> tuple[list[Minimum], Data]:
    """With a typical limb darkening, if none was given and the best solution shows one."""
    if darkened := data.darkened():
        trial = improve([minima[0].x], darkened.problem, 4, threads, annual=True)
        if trial and trial[0].chi2 < minima[0].chi2 - SIGNIFICANT_CHI2:
            starts = [trial[0].x, *(one.x for one in minima[1:])]
            found = improve(starts, darkened.problem, 12, threads, annual=True)
            return separate(found, darkened.problem), darkened
    return minima, data


def refine(
    minima: list[Minimum], data: Data, host: Host, paths: Sequence[Floats], threads: Threads
) -> tuple[list[Minimum], Data, Host]:
    """The solutions, the data as cleaned by the best, and the host in those.

    `minima` are of the first bins, but for the first, which is of every point. Those bins were
    aligned and cleaned by a single lens, which may have been far off.
    """
    best = minima[0]
    data, path = data.recleaned(BINARY, best.x), host_path(best.x)
    path[T_STAR] *= path[T_STAR] > abs(path[T_EFF]) / 4  # a smaller source hardly shapes the peak
    again = find_host(data, BINARY.magnify(best.x, data.problem.epochs), path, paths)
    host = again._replace(anomalies=again.anomalies or host.anomalies)
    minima = distinct(improve((one.x for one in minima), host.fine, 20, threads), FINALISTS)
    minima = on_every_point(jump_around(minima, host, threads, 80), data.problem, threads, 88)
    minima = _settle_parallax(minima, data, host, paths, threads)
    threads.report(93)
    minima, data = _settle_limb(minima, data, threads)
    minima = along_valleys(minima, data.problem, threads)
    minima = across_barriers(minima, data.problem, threads)
    return with_other_sizes(minima, data.problem, threads), data, host
