"""A sample's results: the figures of Zhu et al. 2017, Section 5."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np

from lenskit.galaxy.masses import HEAVIEST_PLANET, LIGHTEST_STAR, MASS_FUNCTIONS
from lenskit.galaxy.result import SIGMA_CUT
from lenskit.plots import colours
from lenskit.plots.chart import Axis, Chart, Dots, Line, Mark, Patch, Rule, span
from lenskit.plots.lens import D83_AXIS, MASS_AXIS
from lenskit.plots.planets import fraction_curve, fraction_map
from lenskit.population.forecast import GOULD_2010_A
from lenskit.population.found import FoundPlanet
from lenskit.population.inference import Population
from lenskit.population.result import Campaign
from lenskit.population.summary import Cumulative, Summary
from lenskit.types import Floats

_GOULD_2010_ERROR = 0.15
_SHARE = 0.0, 1.02
_MEDIAN = Rule(colours.GREY, "median", y=0.5)
MASS_GUIDES = tuple(
    Rule(colours.GREY, "0.012, 0.08, 0.5 M☉", x=mass)
    for mass in (HEAVIEST_PLANET, LIGHTEST_STAR, 0.5)
)


def distances(summary: Summary, *, ghost: Summary | None = None) -> Chart:
    """The mean posterior of D8.3 over the final sample."""
    curves = [(one, one.D83, one.D83_density) for one in (summary, ghost) if one]
    return _mean_posterior(curves, D83_AXIS, "kpc")


def masses(summary: Summary, *, ghost: Summary | None = None) -> Chart:
    """The mean posterior of the mass, with Kroupa's mass function for comparison."""
    curves = [(one, one.mass, one.mass_density) for one in (summary, ghost) if one]
    chart, kroupa = _mean_posterior(curves, MASS_AXIS, "dex"), MASS_FUNCTIONS["kroupa"]
    mass = np.geomspace(kroupa.masses[:-1], kroupa.masses[1:], 20, axis=1).ravel()
    density = np.log(10) * np.exp(kroupa.log_density(np.log(mass)))
    stars = Line(mass, density, colours.BLUE, "Kroupa mass function", dashed=True)
    y = replace(chart.y, limits=(0, max(chart.y.limits[1], 1.1 * density.max())))
    return replace(chart, y=y, marks=(*chart.marks, stars))


def timescales(summary: Summary) -> Chart:
    return _steps(summary, summary.tE, Axis("tE (days)", (2, 300), log=True), _MEDIAN)


def impact_parameters(summary: Summary) -> Chart:
    return _steps(summary, summary.u0, Axis("|u₀| (Einstein radii)", (0, 1)), _MEDIAN)


def mean_sensitivity(summary: Summary) -> Chart:
    return fraction_curve(f"{summary.title}: mean", summary.q, summary.S_q, colours.INK)


def mean_sensitivity_map(summary: Summary, *, planets: Sequence[FoundPlanet] = ()) -> Chart:
    """S(q, s) over the final sample, with any `planets` that the campaign found."""
    chart = fraction_map(f"{summary.title}: mean", summary.q, summary.s, summary.S)
    return replace(chart, marks=(*chart.marks, *planet_marks(planets)))


def planet_marks(planets: Sequence[FoundPlanet]) -> list[Dots]:
    """For a map over log s and log q."""
    kinds = (False, colours.CONTOUR, "planet found"), (True, colours.PINK, "found, not counted")
    return [
        Dots(np.log10(places)[:, 0], np.log10(places)[:, 1], colour, label, size=8)
        for excluded, colour, label in kinds
        if (places := [(one.s, one.q) for one in planets if bool(one.excluded) == excluded])
    ]


def limits(summary: Summary) -> Chart:
    """What finding no planet says about dN/dlog q = A (q / 5e-4)^alpha."""
    A, error = GOULD_2010_A, _GOULD_2010_ERROR
    return Chart(
        f"{summary.title}: upper limits if no planet is found",
        Axis("slope α", (summary.alpha[0], summary.alpha[-1])),
        Axis("A (planets per star per dex²)", (1e-3, 10), log=True),
        (
            Line(summary.alpha, summary.A_limit_95, colours.INK, "95%", width=2.5),
            Line(summary.alpha, summary.A_limit_68, colours.GREY, "68%"),
            Dots([0], [A], colours.RED, "Gould et al. 2010", ([A - error], [A + error]), size=7),
        ),
    )


def cumulative_by_ratio(summary: Summary) -> Chart:
    return _cumulative(summary, summary.C_q, "C_q", "10⁻⁵ ≤ q ≤ 10⁻²")


def cumulative_by_mass(summary: Summary) -> Chart:
    return _cumulative(summary, summary.C_m, "C_m", "1 Earth to 3 Jupiter masses")


def bulge_fraction(summary: Summary) -> Chart:
    line = Line(summary.D83, summary.f_B, colours.RED, width=2.5)
    return Chart(summary.title, D83_AXIS, Axis("f_B (the bulge's share)", _SHARE), (line,))


def parallax_test(summary: Summary) -> Chart:
    """The Koshimoto & Bennett test: the steps follow the diagonal if data and model agree."""
    tails = summary.parallax_test.tails if summary.parallax_test else np.empty(0)
    diagonal = Line([0, 1], [0, 1], colours.GREY, "Galactic model", dashed=True)
    return _steps(summary, tails, Axis("prior chance of so large a parallax", (0, 1)), diagonal)


def distance_errors(
    campaign: Campaign, *, weighting: str = "rich", mass_function: str = "flat"
) -> Chart:
    """Each event's D8.3 and its uncertainty, with the cut that makes the final sample."""
    kept, cut = _estimates(campaign, "D83", weighting, mass_function)
    y = Axis("σ(D8.3) (kpc)", (0, span(kept[1], cut[1], [SIGMA_CUT], margin=0.3)[1]))
    marks = *_by_cut(kept, cut), Rule(colours.GREY, "cut", y=SIGMA_CUT)
    return Chart(campaign.title, D83_AXIS, y, marks)


def mass_errors(
    campaign: Campaign, *, weighting: str = "rich", mass_function: str = "flat"
) -> Chart:
    kept, cut = (
        np.array([median, sigma / median])
        for median, sigma in _estimates(campaign, "mass", weighting, mass_function)
    )
    y = Axis("σ(mass) / mass", (0, span(kept[1], cut[1], margin=0.3)[1]))
    return Chart(campaign.title, MASS_AXIS, y, (*_by_cut(kept, cut), *MASS_GUIDES))


def gamma_distances(campaign: Campaign) -> Chart:
    """How each event's D8.3 and its uncertainty depend on gamma (the paper's Appendix A)."""
    return _by_gamma(campaign, 0, D83_AXIS, Rule(colours.GREY, "cut", y=SIGMA_CUT))


def gamma_lens_distances(campaign: Campaign) -> Chart:
    """The same for D_L."""
    return _by_gamma(campaign, 1, Axis("D_L (kpc)", (0, 10)))


def bulge_abundance(population: Population) -> Chart:
    """The posterior of the bulge's planet abundance, relative to the disk's."""
    ratio, found = population.samples["bulge_ratio"], len(population.planets)
    # With few planets the posterior spans several dex. Bokeh needs over two to tick them evenly.
    low, high = np.percentile(ratio, [0.5, 99.5])
    limits = float(np.clip(low, 1e-4, 0.08)), float(np.clip(high, 12.5, 1e4))
    counts, edges = np.histogram(ratio, np.geomspace(*limits, 61))
    density = counts / (len(ratio) * np.diff(np.log10(edges)))
    return Chart(
        f"{population.title}, with {found} planet{'s' * (found != 1)}",
        Axis("planets per star, bulge over disk", limits, log=True),
        Axis("probability per dex", (0, 1.2 * density.max() or 1)),
        (
            Patch(np.repeat(edges, 2), np.pad(np.repeat(density, 2), 1), colours.RED, alpha=0.5),
            Rule(colours.INK, "equal abundance", x=1),
        ),
    )


def _mean_posterior(curves: list[tuple[Summary, Floats, Floats]], axis: Axis, per: str) -> Chart:
    """`curves` holds the summary to show, and perhaps an earlier one."""
    styles = ("", colours.INK, False), ("before: ", colours.GREY, True)
    lines = tuple(
        Line(x, y, colour, f"{prefix}{one.weighting}, {one.mass_function}", 2, dashed)
        for (one, x, y), (prefix, colour, dashed) in zip(curves, styles, strict=False)
    )
    summary, _, density = curves[0]
    y = Axis(f"probability per {per}", (0, span(density, [0], margin=0.25)[1]))
    title = f"{summary.title}: mean of the {len(summary.included)} included"
    return Chart(title, axis, y, lines)


def _steps(summary: Summary, values: Floats, axis: Axis, *more: Mark) -> Chart:
    x = np.repeat(np.sort(values), 2)
    y = np.repeat(np.linspace(0, 1, len(values) + 1), 2)[1:-1]
    line = Line(x, y, colours.INK, "events" * bool(more), width=2)
    y_axis = Axis("cumulative share of events", _SHARE)
    return Chart(summary.title, axis, y_axis, (line, *more))


def _cumulative(summary: Summary, C: Cumulative, name: str, planets: str) -> Chart:
    return Chart(
        f"{summary.title}: {planets}",
        D83_AXIS,
        Axis(f"{name} (cumulative share of sensitivity)", _SHARE),
        (
            Line(C.D83, C.total, colours.INK, "all", width=2.5),
            Line(C.D83, C.disk, colours.SKY, "disk, by distance", width=2),
            Line(C.D83, C.bulge, colours.RED, "bulge, by distance", width=2),
            Line(C.D83, C.high_magnification, colours.GREY, "A_max > 8", dashed=True),
        ),
    )


def _estimates(campaign: Campaign, name: str, *toggles: str) -> tuple[Floats, Floats]:
    """(median, sigma) of the raw sample's events: those that the cut keeps, and the others."""
    rows: dict[bool, list[tuple[float, float]]] = {True: [], False: []}
    for record in campaign.events:
        lens = record.lens(*toggles)
        if lens and not record.excluded and (estimate := getattr(lens, name)):
            rows[bool(lens.included)].append((estimate.median, estimate.sigma))
    return np.reshape(rows[True], (-1, 2)).T, np.reshape(rows[False], (-1, 2)).T


def _by_gamma(campaign: Campaign, which: int, axis: Axis, *more: Mark) -> Chart:
    """A dot for each gamma, and a line between those of one event."""
    dots: dict[float, list[tuple[float, float]]] = {}
    marks: list[Mark] = []
    for record in (one for one in campaign.events if not one.excluded):
        own = {gamma: (both[which].median, both[which].sigma) for gamma, *both in record.by_gamma}
        for gamma, place in own.items():
            dots.setdefault(gamma, []).append(place)
        marks.append(
            Line(
                [x for x, _ in own.values()], [y for _, y in own.values()], colours.GREY, width=0.7
            )
        )
    for (gamma, places), colour in zip(
        dots.items(), cycle((colours.BLUE, colours.RED, *colours.SEQUENCE))
    ):
        x, y = np.transpose(places)
        marks.append(Dots(x, y, colour, f"γ = {gamma:g}", size=4.5))
    top = 1.15 * max([SIGMA_CUT, *(y for places in dots.values() for _, y in places)])
    y_axis = Axis(f"σ({axis.label.split()[0]}) (kpc)", (0, top))
    return Chart(f"{campaign.title}: rich weighting", axis, y_axis, (*marks, *more))


def _by_cut(kept: Floats, cut: Floats) -> tuple[Dots, Dots]:
    return (
        Dots(kept[0], kept[1], colours.INK, "included", size=6),
        Dots(cut[0], cut[1], colours.RED, "excluded", size=6),
    )
