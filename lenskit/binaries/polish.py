"""From the minima in bins to solutions on every point: parallax, errors and the source's size."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain, compress, product

import numpy as np

from lenskit.binaries.degeneracies import image_separation
from lenskit.binaries.explore import distinct, free_axes, improve
from lenskit.binaries.grid import positions
from lenskit.binaries.hosts import Host
from lenskit.binaries.model import (
    ALPHA,
    BINARY,
    LOG_Q,
    LOG_S,
    LOG_T_STAR,
    LONGEST_CROSSING,
    RHO_RANGE,
    canonical,
    mirrored,
)
from lenskit.binaries.threads import Threads
from lenskit.fitting.engine.covariance import jacobian_covariance
from lenskit.fitting.engine.descent import Minimum
from lenskit.fitting.engine.likelihood import Problem
from lenskit.fitting.gaussians import square_root
from lenskit.fitting.single.finite_source import SIGNIFICANT_CHI2
from lenskit.fitting.single.parameters import LOG_TE, NORTH, PARALLAX, T_EFF
from lenskit.types import Floats

WORST_CHI2 = 50.0  # above the best: no worse solution is listed
MOST_SOLUTIONS, MOST_WITH_PARALLAX = 12, 4
SHAPE = [LOG_S, LOG_Q, ALPHA]
SAME_SIGMAS, WIDEST = 2.5, np.array([0.04, 0.3, 0.1])  # the errors of SHAPE are taken as no wider
VALLEY_STEPS = {LOG_S: 0.16, LOG_Q: 0.9}  # between the solutions that are listed along a valley
MOST_STRIDES = 12  # in one such step: with a smaller error, there is no valley
MOST_HOPPERS, MOST_HOPS, HOP_SIGMAS = 3, 48, 2.0
HOP_POINTS, MORE_ROUNDS = 60_000, 5  # a round's draws times the points; rounds after the first
WELL_MEASURED = 0.12  # an error of ln rho below which its profile need not be followed
SIZE_STEP = 0.8  # in ln rho, to the start of a descent towards another source size


def on_every_point(
    minima: Sequence[Minimum], problem: Problem, threads: Threads, until: float
) -> list[Minimum]:
    """The distinct minima of `problem` below those of the bins that have a chance."""
    best = minima[0].chi2
    starts = [one.x for one in minima if one.chi2 < best + 2 * WORST_CHI2 + 0.5 * best]
    near = distinct(improve(starts[: 2 * MOST_SOLUTIONS], problem, 4, threads), MOST_SOLUTIONS)
    starts = [one.x for one in near if one.chi2 < near[0].chi2 + 3 * WORST_CHI2]
    return separate(improve(starts, problem, 40, threads, until), problem)


def separate(minima: Iterable[Minimum], problem: Problem) -> list[Minimum]:
    """The good minima that lie beyond the errors of every better one, best first."""
    kept: list[Minimum] = []
    reaches: list[Floats] = []
    for x, chi2 in sorted(minima, key=lambda one: one.chi2):
        if kept and chi2 > kept[0].chi2 + WORST_CHI2:
            break
        x = canonical(x)
        if not any(_within(x, other.x, reach) for other, reach in zip(kept, reaches, strict=True)):
            errors = np.sqrt(np.diag(jacobian_covariance(BINARY, x, problem, free_axes(x))))
            errors[SHAPE] = np.clip(errors[SHAPE], WIDEST / [40, 5, 10], WIDEST)
            kept.append(Minimum(x, chi2))
            reaches.append(SAME_SIGMAS * errors)
    return kept


def _within(x: Floats, other: Floats, reach: Floats) -> bool:
    gap = abs(x - other)
    gap[ALPHA] = np.pi - abs(gap[ALPHA] - np.pi)
    return (
        x[T_EFF] * other[T_EFF] >= 0
        and all(gap[SHAPE] < reach[SHAPE])
        and all(gap[PARALLAX] <= reach[PARALLAX])
    )


def with_parallaxes(
    minima: Sequence[Minimum],
    paths: Sequence[Floats],
    host: Host,
    problem: Problem,
    threads: Threads,
) -> list[Minimum]:
    """The best binaries, each on every one of the single lens's degenerate `paths`.

    The paths are settled in the `host`'s bins, and the binaries then on every point of `problem`.
    """
    best = minima[0].x
    if not problem.epochs.satellite.any():  # the anomaly may have misled the single lens's parallax
        still = np.array([0, 1, 0, 1e-6, 0])
        paths = [*paths, still, -still]
    paths = [*paths, best] if best[PARALLAX].any() else paths
    starts = (_on_path(best, path, host) for path in paths)
    settled = improve(starts, host.fine, 30, threads, annual=True)
    good = [x for x, chi2 in settled if chi2 < settled[0].chi2 + 2 * WORST_CHI2]
    sides = {
        (*np.sign(x[[T_EFF, NORTH]]), round(x[NORTH] / np.exp(x[LOG_TE]), 1)): x for x in good[::-1]
    }
    shapes = _best_shapes(minima, MOST_WITH_PARALLAX)
    starts = (_on_path(x, path, host) for x, _ in shapes for path in sides.values())
    return separate(improve(starts, problem, 20, threads, annual=True), problem)


def straightened(x: Floats) -> Floats:
    """x without its parallax."""
    x = x.copy()
    x[PARALLAX] = 0
    return canonical(x)


def _best_shapes(minima: Sequence[Minimum], most: int) -> list[Minimum]:
    """The `most` best binaries that differ in more than their parallax."""
    straight = [one._replace(x=straightened(one.x)) for one in minima]
    kept = {one.chi2 for one in distinct(straight, most)}
    return [one for one in minima if one.chi2 in kept]


def _on_path(x: Floats, path: Floats, host: Host) -> Floats:
    """The binary at x, with the parallax of `path` and on its side of the lens.

    Far from the peak, another parallax takes the source off the caustic. The planet then follows.
    """
    same_side = x[T_EFF] * path[T_EFF] > 0
    start = x.copy() if same_side else mirrored(x)
    start[PARALLAX] = path[PARALLAX]
    old, new = (positions(y, host.fine, host.anomalies[:1])[0] for y in (x, start))
    moved = start.copy()
    moved[ALPHA] += np.angle(old if same_side else old.conjugate()) - np.angle(new)
    moved[LOG_S] += image_separation(moved, new) - image_separation(x, old)
    allowed = filter(BINARY.admit, (start, moved))
    return min(allowed, key=lambda y: BINARY.chi_square(y, host.fine), default=start)


def along_valleys(minima: list[Minimum], problem: Problem, threads: Threads) -> list[Minimum]:
    """`minima`, and points on the floor of the best ones' valleys where those run far in s or q.

    One solution with symmetric errors would hide how different a lens fits as well.
    """

    def follow(way: tuple[Minimum, int]) -> list[Minimum]:
        ((x, chi2), sign), axes = way, free_axes(way[0].x)
        covariance = jacobian_covariance(BINARY, x, problem, axes)
        j = max(VALLEY_STEPS, key=lambda j: covariance[j, j] / VALLEY_STEPS[j] ** 2)
        step, error = VALLEY_STEPS[j], np.sqrt(covariance[j, j])
        if error < step / MOST_STRIDES:
            return []
        # The valley bends, so a longer stride than the error would leave it.
        strides = max(math.ceil(step / error), 2)
        stride, floor = covariance[j] / covariance[j, j] * sign * step / strides, []
        stride[LOG_T_STAR] = 0
        for _ in range(2 * strides):
            there = BINARY.improve(x + stride, problem, axes[axes[:, j] == 0], 8, 0.5)
            if not (BINARY.admit(there.x) and there.chi2 < chi2 + SIGNIFICANT_CHI2):
                break
            stride, x = there.x - x, there.x
            floor.append(there)
        # A valley that ends between two steps is listed at its end, if the error would not say so.
        ends_far = len(floor) % strides > max(strides / 2, math.sqrt(SIGNIFICANT_CHI2))
        return floor[strides - 1 :: strides] + floor[-1:] * ends_far

    ways = product(_best_shapes(minima, 2), (-1, 1))
    return separate([*minima, *chain(*threads.map(follow, ways))], problem)


def across_barriers(minima: list[Minimum], problem: Problem, threads: Threads) -> list[Minimum]:
    """`minima`, and any that descents reach from draws about the good ones.

    In sparse data χ² has a barrier wherever a caustic crossing passes an observation. Denser data
    fix the crossing and cost more, so they get fewer draws. If the first draws cross a barrier,
    there will be others, and more rounds follow.
    """
    rng = np.random.default_rng(0)  # fixed
    found = _hop(minima, problem, threads, rng)
    pairs = zip(found, minima, strict=False)
    if any(new.chi2 < old.chi2 - 1 for new, old in pairs) or len(found) > len(minima):
        for _ in range(MORE_ROUNDS):
            found = _hop(found, problem, threads, rng)
    return found


def _hop(
    minima: list[Minimum], problem: Problem, threads: Threads, rng: np.random.Generator
) -> list[Minimum]:
    good = [one for one in minima if one.chi2 < minima[0].chi2 + SIGNIFICANT_CHI2][:MOST_HOPPERS]
    count = min(HOP_POINTS // len(problem.weight), MOST_HOPS) // len(good)
    starts = []
    for x, _ in good:
        root = square_root(jacobian_covariance(BINARY, x, problem, free_axes(x)))
        starts += list(x + HOP_SIGMAS * rng.normal(size=(count, len(x))) @ root.T)
    landed = distinct(improve(starts, problem, 12, threads, annual=True), MOST_HOPPERS)
    promising = (one.x for one in landed if one.chi2 < minima[0].chi2 + SIGNIFICANT_CHI2)
    return separate([*minima, *improve(promising, problem, 40, threads, annual=True)], problem)


def with_other_sizes(minima: list[Minimum], problem: Problem, threads: Threads) -> list[Minimum]:
    """`minima`, and the same lenses with a much smaller or larger source, if that fits as well.

    A source that covers a caustic can mimic one that is crossed by it. The mass goes as 1 / rho.
    """
    enough = minima[0].chi2 + SIGNIFICANT_CHI2

    def resized(way: tuple[Minimum, float]) -> list[Minimum]:
        (x, _), step = way
        variance = jacobian_covariance(BINARY, x, problem, free_axes(x))[LOG_T_STAR, LOG_T_STAR]
        start = x + step * (np.arange(len(x)) == LOG_T_STAR)
        if not (variance < WELL_MEASURED**2 and BINARY.admit(start)):
            return []
        there = BINARY.improve(start, problem, free_axes(x), 10, 0.5)
        far = (there.x - x)[LOG_T_STAR] * np.sign(step) > 3 * WELL_MEASURED
        return [there._replace(x=canonical(there.x))] if far and there.chi2 < enough else []

    steps = [-SIZE_STEP, SIZE_STEP]
    first = threads.map(resized, product(minima[:1], steps))
    # The others are tried only where the best has shown the way.
    good = [one for one in minima[1:] if one.chi2 < enough]
    rest = threads.map(resized, product(good, compress(steps, first)))
    return sorted([*minima, *separate(chain(*first, *rest), problem)], key=lambda one: one.chi2)


def _largest_rho(x: Floats) -> float:
    return min(RHO_RANGE[1], LONGEST_CROSSING / float(np.exp(x[LOG_TE])))


def _profile(minimum: Minimum, problem: Problem, step: float) -> float | None:
    """The rho, above the best or below it as `step` says, at which χ² has risen by 9, if any."""
    axes = free_axes(minimum.x)
    axes, x, target = axes[axes[:, LOG_T_STAR] == 0], minimum.x, minimum.chi2 + SIGNIFICANT_CHI2
    while abs(step) > 0.1:
        start = x.copy()
        start[LOG_T_STAR] += step
        if not RHO_RANGE[0] < np.exp(start[LOG_T_STAR] - start[LOG_TE]) < _largest_rho(start):
            return None
        trial = BINARY.improve(start, problem, axes, 6, 1.0)
        if trial.chi2 < target:
            x = trial.x
        elif step < 0:  # it is enough to know that a smaller source is excluded
            break
        else:
            step /= 2
    return float(np.exp(x[LOG_T_STAR] + step - x[LOG_TE]))


def radius_limit(minimum: Minimum, problem: Problem, error: float) -> float | None:
    """The upper limit on rho, or None if it is measured. `error` is that of its logarithm."""
    if error < WELL_MEASURED or _profile(minimum, problem, -1.0) is not None:
        return None
    return _profile(minimum, problem, 1.2) or _largest_rho(minimum.x)
