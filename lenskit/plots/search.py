"""What a search found: the anomaly, the caustics, the minima, and the planet's mass."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from lenskit.binaries.curves import Model, chosen_model, on_scale_of, points
from lenskit.binaries.masses import PlanetPosterior
from lenskit.binaries.result import BinarySolution, Search
from lenskit.binaries.verdict import RIVAL_CHI2
from lenskit.constants import EPOCH
from lenskit.galaxy.distribution import Distribution
from lenskit.lensing.binary import Lens, centre_of_magnification
from lenskit.lensing.binary_caustics import outline
from lenskit.lensing.magnification import binary_position
from lenskit.lensing.trajectory import parallax_offsets, trajectory
from lenskit.observations.observers import known_dates
from lenskit.plots import colours
from lenskit.plots.chart import Axis, Chart, Dots, Line, Mark, Panels, Patch, Rule, span
from lenskit.plots.lens import posterior_band
from lenskit.plots.lightcurve import TIME_LABEL, observer_title
from lenskit.population.yields import EARTH_MASS, JUPITER_MASS
from lenskit.types import Complexes, Floats

CURVE_POINTS, TRACK_POINTS = 1500, 500
Truth = Mapping[str, float] | None  # a simulated event's
TRUTH = "simulated truth"
LEVELS = ((0.9, colours.SKY), (0.5, colours.GREEN), (0.2, colours.ORANGE))  # of the planet's gain


def _event_window(search: Search) -> tuple[float, float]:
    model = chosen_model(search)
    path = vars(model) if isinstance(model, BinarySolution) else model.sources[0]
    reach = path["tE"] * min(max(20 * abs(path["u0"]), 0.3), max(1.5, 2 * abs(path["u0"])))
    return span([path["t0"] - reach, path["t0"] + reach], search.anomaly or [], margin=0.03)


def _anomaly_window(search: Search) -> tuple[float, float]:
    if search.anomaly is None:
        return _event_window(search)
    start, stop = search.anomaly
    return start - max(0.7 * (stop - start), 0.4), stop + max(0.7 * (stop - start), 0.4)


def _leading_sets(search: Search) -> list[int]:
    """Each observer's data set that shows the anomaly best, the best of all first."""
    data = search.event.data
    gain = [(search.confirmed_by.get(curve.name, 0), curve.used.sum()) for curve in data]
    leaders: dict[str, int] = {}
    for k in sorted(range(len(data)), key=gain.__getitem__, reverse=True):
        leaders.setdefault(data[k].observer.name, k)
    return list(leaders.values())


def _observer_colour(rank: int) -> str:
    return colours.RED if rank else colours.BLUE


def _dates(search: Search, k: int, *windows: tuple[float, float]) -> Floats:
    time = np.unique([np.linspace(*window, CURVE_POINTS) for window in windows])
    return known_dates(search.event.data[k].observer, time)


def _curves(search: Search, solution: str | None, window: tuple[float, float]) -> Panels:
    model, data, (start, stop) = chosen_model(search, solution), search.event.data, window
    top: list[Mark] = []
    below: list[Mark] = [Rule(colours.GREY, y=0)]
    heights, sigmas = [], [np.array([-4.0, 4.0])]
    in_view = sum(np.count_nonzero((start <= c.time) & (c.time <= stop)) for c in data)
    size = 8 if in_view < 100 else 6 if in_view < 400 else 4
    for k, colour in enumerate(colours.data_colours(curve.is_satellite for curve in data)):
        curve, own = data[k], points(search, model, k)
        seen = (start <= curve.time) & (curve.time <= stop) & np.isfinite(own.magnification)
        for keep, shade, name in (
            (seen & ~curve.used & ~curve.masked, colours.DROPPED, "dropped"),
            (seen & curve.used, colour, curve.name),
        ):
            if keep.any():
                time, y, error = curve.time[keep] - EPOCH, own.magnification[keep], own.error[keep]
                top.append(Dots(time, y, shade, name, (y - error, y + error), size))
        if keep.any():
            below.append(Dots(time, own.sigmas[keep], colour, size=min(size, 6)))
            heights.append(y[error <= 1.5 * np.median(error)])
            sigmas.append(own.sigmas[keep])
    rivals: list[tuple[Model | None, str, str]] = [
        (search.single_lens, "single lens", colours.GREY),
        (search.binary_source, "binary source", colours.CONTOUR),
    ]
    if search.solutions and not isinstance(model, BinarySolution):
        rivals.append((search.best, "best binary lens", colours.BLUE))
    watching = {c.observer.name for c in data if ((start <= c.time) & (c.time <= stop)).any()}
    for n, k in enumerate(_leading_sets(search)):
        if n and data[k].observer.name not in watching:  # its curve would only flatten the anomaly
            continue
        time = _dates(search, k, window, _anomaly_window(search))
        for other, name, colour in rivals if n == 0 else ():
            if other and other is not model:
                y = on_scale_of(search, model, other, time, k)
                top.append(Line(time - EPOCH, y, colour, name, dashed=True))
        name = next((name for other, name, _ in rivals if other is model), "binary lens")
        name += f" from {observer_title(data[k].observer.name)}" * bool(n)
        y = search.magnification(model, time, k)
        top.append(Line(time - EPOCH, y, colours.RED if n else colours.INK, name))
        heights.append(y[(start <= time) & (time <= stop)])
    limits, label = (start - EPOCH, stop - EPOCH), getattr(model, "label", "")
    title = f"{search.event.title}: {search.verdict}" + f", {label}" * bool(label)
    height = Axis("magnification", span(*heights or [np.ones(1)], margin=0.1))
    residuals = Chart("", Axis(TIME_LABEL, limits), Axis("residual (σ)", span(*sigmas)), (*below,))
    return Panels(((Chart(title, Axis("", limits), height, (*top,)),), (residuals,)), (360, 160))


def anomaly(search: Search, *, solution: str | None = None) -> Panels:
    """The anomaly, with the single lens and the binary source that it was weighed against."""
    return _curves(search, solution, _anomaly_window(search))


def light_curve(search: Search, *, solution: str | None = None) -> Panels:
    return _curves(search, solution, _event_window(search))


def _path(search: Search, solution: BinarySolution, time: Floats, k: int) -> Complexes:
    event, one = search.event, solution
    offsets = parallax_offsets(
        time, event.data[k].observer, event.ra, event.dec, search.t0_par or one.t0
    )
    tau, beta = trajectory(time, *offsets, one.t0, one.u0, one.tE, one.piEN, one.piEE)
    return binary_position(tau, beta, one.alpha)


def _arrowhead(path: Complexes, source: complex, size: float) -> Line:
    """On the `path`, a little ahead of the `source`, for a chart of this `size`."""
    now = min(int(abs(path - source).argmin()), len(path) - 2)
    ahead = now + 1 + int(abs(abs(path[now + 1 :] - source) - size / 8).argmin())
    heading = np.exp(1j * np.angle(path[ahead] - path[ahead - 1]))
    head = path[ahead] - size / 25 * heading * np.array([1 + 0.5j, 0, 1 - 0.5j])
    return Line(head.real, head.imag, _observer_colour(0))


class SourceTrack(NamedTuple):
    """The source through time. `magnification` and `position` have a row for each observer."""

    time: Floats
    at_anomaly: int  # the step at the middle of the anomaly
    magnification: Floats  # NaN outside an observer's ephemeris
    position: Complexes
    radius: float
    colours: list[str]


def source_track(search: Search, solution: str, whole: bool) -> SourceTrack:
    """Through the anomaly, or through the `whole` event with finer steps in the anomaly."""
    one, sets, during = search.solution(solution), _leading_sets(search), _anomaly_window(search)
    windows = [during, _event_window(search)] if whole else [during]
    time = np.unique([np.linspace(*window, TRACK_POINTS) for window in windows])
    magnification = np.full((len(sets), len(time)), np.nan)
    position = magnification * (1 + 1j)
    for n, k in enumerate(sets):
        known = np.isin(time, known_dates(search.event.data[k].observer, time))
        magnification[n, known] = search.magnification(one, time[known], k)
        position[n, known] = _path(search, one, time[known], k)
    middle, shades = (
        int(time.searchsorted(np.mean(during))),
        map(_observer_colour, range(len(sets))),
    )
    return SourceTrack(time, middle, magnification, position, one.rho_limit or one.rho, [*shades])


def caustics(search: Search, *, solution: str | None = None, whole: bool = False) -> Chart:
    """A solution's caustics and the source's path: where the anomaly was made, or the `whole`."""
    one, sets = search.solution(solution), _leading_sets(search)
    lens = Lens(one.q / (1 + one.q), one.s)
    curve = outline(lens) - centre_of_magnification(lens)
    marks: list[Mark] = [Line(curve.real, curve.imag, colours.INK, "caustics")]
    for n, k in enumerate(sets):
        path = _path(search, one, _dates(search, k, _event_window(search)), k)
        name = f"path from {observer_title(search.event.data[k].observer.name)}"
        marks.append(Line(path.real, path.imag, _observer_colour(n), name))
    during = _path(search, one, np.linspace(*_anomaly_window(search), 3), sets[0])
    distance = abs(curve - during[1])
    near = curve[
        distance
        < 2 * np.nanmin(distance) + 2 * abs(during[2] - during[0]) + 4 * one.q**0.5 * abs(during[1])
    ]
    disc = during[1] + (one.rho_limit or one.rho) * np.exp(1j * np.linspace(0, 2 * np.pi, 60))
    name = "source, at most" if one.rho_limit else "source"
    marks += [
        Patch(disc.real, disc.imag, colours.ORANGE, name, alpha=0.6),
        Dots(during[1:2].real, during[1:2].imag, colours.ORANGE, size=5),  # if the disc is tiny
    ]
    shown = np.concatenate([near, during, disc])
    if whole:
        ends = _path(search, one, np.linspace(*_event_window(search), 3), sets[0])
        shown = np.concatenate([curve, ends])
    size = max(np.ptp(shown.real), np.ptp(shown.imag))
    path = _path(search, one, _dates(search, sets[0], _event_window(search)), sets[0])
    marks.append(_arrowhead(path, during[1], size))
    return Chart(
        f"{search.event.title}: {one.label}",
        Axis("x (Einstein radii)", span(shown.real, margin=0.15)),
        Axis("y (Einstein radii)", span(shown.imag, margin=0.15)),
        tuple(marks),
        equal=True,
    )


def one_per_lens(search: Search, first: str | None = None) -> dict[str, BinarySolution]:
    """By their labels less the parallax's signs: the solution `first`, then each lens's best."""
    lenses: dict[str, BinarySolution] = {}
    for one in (search.solution(first), *search.solutions):
        lenses.setdefault(re.sub(r" \(.*\)", "", one.label), one)
    return lenses


def minima(search: Search, *, solution: str | None = None) -> Chart:
    """The minima that the search passed through, by their χ² in binned data."""
    chosen, truth = search.solution(solution), search.event.truth
    s, q, chi2 = search.explored.T
    marks: list[Mark] = [Dots(s, q, colours.PALE, "worse", size=5)]
    for share, colour in LEVELS:
        level = float(f"{share * search.delta_chi2:.2g}")
        marks.append(Dots(s[chi2 < level], q[chi2 < level], colour, f"Δχ² < {level:,.0f}", size=6))
    found = np.array([(one.s, one.q) for one in search.solutions]).T
    marks.append(Dots(found[0], found[1], colours.INK, "solutions", size=7))
    marks.append(Dots([chosen.s], [chosen.q], colours.CONTOUR, chosen.label, size=9))
    if "q" in truth:
        marks += [Rule(colours.RED, TRUTH, x=truth["s"]), Rule(colours.RED, y=truth["q"])]
    s_axis, q_axis = Axis("s", (0.08, 12.5), log=True), Axis("q", (5e-7, 1.3), log=True)
    return Chart(f"{search.event.title}: the search", s_axis, q_axis, tuple(marks))


def with_planet(sensitivity: Chart, search: Search) -> Chart:
    """A map of S(q, s) with the solutions that the data allow."""
    allowed = [(one.s, one.q) for one in search.solutions if one.delta_chi2 < RIVAL_CHI2]
    return with_planets(sensitivity, allowed, "the planet found")


def with_planets(sensitivity: Chart, planets: list[tuple[float, float]], label: str) -> Chart:
    """A map of S(q, s) with a dot at each (s, q), widened if any lies outside it."""
    s, q = np.log10(np.reshape(planets, (-1, 2))).T
    dots = Dots(s, q, "white", size=14), Dots(s, q, colours.CONTOUR, label, size=10)

    def holding(axis: Axis, values: Floats) -> Axis:
        room = 0.03 * np.ptp(axis.limits)
        return replace(axis, limits=span(axis.limits, values - room, values + room, margin=1e-9))

    axes = holding(sensitivity.x, s), holding(sensitivity.y, q)
    return replace(sensitivity, x=axes[0], y=axes[1], marks=(*sensitivity.marks, *dots))


def _posterior(
    planet: PlanetPosterior, shown: Distribution | None, label: str, true: float, log: bool = True
) -> Chart:
    """`true` is a simulated event's own value, or NaN."""
    if shown is None:
        return Chart(f"{planet.host.name}: no posterior", Axis(label, (0, 1)), Axis("", (0, 1)), ())
    low, high = shown.quantile(np.array([0.002, 0.998]))
    low, high = np.fmin(low, true), np.fmax(high, true)
    # Between one and two decades, the ticks of a logarithmic axis would crowd at its right.
    room = max(1.5, np.sqrt(110 * low / high)) if high > 3 * low else 1.5
    return Chart(
        planet.host.title,
        Axis(label, (low / room, high * room) if log else (0, 1.1 * high), log=log),
        Axis(f"probability per {'dex' if log else 'kpc'}", (0, 1.25 * shown.density.max())),
        (*posterior_band(shown), *[Rule(colours.RED, TRUTH, x=true)] * bool(np.isfinite(true))),
    )


def _smoothed(drawn: Distribution | None) -> Distribution | None:
    """A histogram of draws without its noise, for drawing. It is 2% wider."""
    if drawn is None:
        return None
    low, high = np.log(drawn.grid[[0, -1]])
    even, step = np.linspace(low, high, 4000, retstep=True)
    density = np.interp(even, np.log(drawn.grid), drawn.density)
    density = gaussian_filter1d(density, 0.1 * np.log(drawn.p84 / drawn.p16) / step)
    return replace(drawn, by_solution={"": np.interp(np.log(drawn.grid), even, density)})


def _true(truth: Truth, *factors: str) -> float:
    return float(np.prod([(truth or {}).get(name, np.nan) for name in factors]))


def planet_mass(planet: PlanetPosterior, *, truth: Truth = None) -> Chart:
    mass, true = planet.planet_mass, _true(truth, "q", "mass") / EARTH_MASS
    body = "companion" if mass and mass.median > 13 * JUPITER_MASS / EARTH_MASS else "planet"
    return _posterior(planet, _smoothed(mass), f"{body}'s mass (M⊕)", true)


def separation(planet: PlanetPosterior, *, truth: Truth = None) -> Chart:
    true = _true(truth, "s", "thetaE", "DL")
    return _posterior(planet, _smoothed(planet.separation), "projected separation (AU)", true)


def host_mass(planet: PlanetPosterior, *, truth: Truth = None) -> Chart:
    return _posterior(planet, planet.host.mass, "host's mass (M☉)", _true(truth, "mass"))


def host_distance(planet: PlanetPosterior, *, truth: Truth = None) -> Chart:
    label = "host's distance D_L (kpc)"
    return _posterior(planet, planet.host.DL, label, _true(truth, "DL"), log=False)
