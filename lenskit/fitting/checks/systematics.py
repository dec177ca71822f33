"""Can the satellite's photometry be trusted?

Zhu et al. 2017 (Section 5.1) saw trends in several Spitzer light curves, and Koshimoto & Bennett
2020 (arXiv:1905.05794) argued that such trends bias the parallaxes.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from lenskit.display import html_table, with_error
from lenskit.errors import InputError
from lenskit.fitting.checks.residual_tests import (
    Design,
    design,
    lag_one,
    parallax_tension,
    serial_correlation,
)
from lenskit.fitting.checks.warnings import LARGE_PIE_ERROR
from lenskit.fitting.engine.descent import Minimum
from lenskit.fitting.engine.error_scales import NOISE_FREE, scatter
from lenskit.fitting.engine.likelihood import Problem, pose
from lenskit.fitting.single.labels import leading_satellite
from lenskit.fitting.single.model import SINGLE, axes, descend, fluxes_at, magnify
from lenskit.fitting.single.parameters import PARALLAX, T_EFF, to_natural, to_search
from lenskit.fitting.single.profile_errors import uncertainty
from lenskit.fitting.solution import Fit, Solution
from lenskit.observations.event import Event
from lenskit.types import Floats

FALSE_ALARM = 0.02  # the chance that a clean event is flagged; half for each kind of test
DOUBTFUL_CHANCE = 0.005  # of either test, below which it lowers the fit's trust
MIN_POINTS = 8  # for a correlation
MAX_CORRELATION = 0.9  # beyond which the inflation would be a guess


@dataclass(frozen=True, eq=False, repr=False)
class Systematics:
    """The checks of one solution for systematic errors in the photometry.

    Attributes
    ----------
    name, label
        The event's title and the solution's label.
    correlation
        For each satellite data set, the correlation between neighbouring residuals.
    correlation_p
        The chance of one so high in white noise.
    inflation
        The factor on that data set's errors that would allow for it.
    ground_piE, ground_covariance
        The (north, east) parallax from the ground data alone, and its covariance.
    ground_measured
        False if its error is over 1 in some direction.
    satellite_piE, satellite_covariance
        The same from the satellite, without the ground's annual parallax.
    tension_chi2, tension_p
        The χ² between those two, for 2 degrees of freedom, and the chance of one so large.
    """

    name: str
    label: str
    correlation: dict[str, float] = field(default_factory=dict)
    correlation_p: dict[str, float] = field(default_factory=dict)
    inflation: dict[str, float] = field(default_factory=dict)
    ground_piE: Floats | None = None
    ground_covariance: Floats | None = None
    ground_measured: bool = True
    satellite_piE: Floats | None = None
    satellite_covariance: Floats | None = None
    tension_chi2: float | None = None
    tension_p: float | None = None

    @property
    def findings(self) -> list[str]:
        """A phrase for each test that failed."""
        found = [
            f"the residuals of {name} are correlated"
            for name, chance in self.correlation_p.items()
            if chance < FALSE_ALARM / 2 / len(self.correlation_p)
        ]
        if self.tension_p is not None and self.tension_p < FALSE_ALARM / 2:
            found.append(
                "the ground and the satellite disagree about the parallax"
                if self.ground_measured
                else "the ground data pull towards another parallax, which they cannot measure "
                "by themselves, so the fault may be a trend on the ground"
            )
        return found

    @property
    def flagged(self) -> bool:
        """Whether any test failed."""
        return bool(self.findings)

    @property
    def verdict(self) -> str:
        """The outcome, in a sentence or two."""
        if not self.correlation and self.tension_p is None:
            return "There are no satellite data, or too few, to check for systematics."
        found = f"Flagged: {'; '.join(self.findings)}"
        if not self.flagged:
            found = "Not flagged, though a trend that mimics a parallax would pass these tests"
        found += f". A clean event is flagged {FALSE_ALARM:.0%} of the time."
        stricter = f" Only a test with p < {DOUBTFUL_CHANCE} lowers the fit's trust."
        return found + stricter * self.flagged

    @property
    def rows(self) -> list[tuple[str, str]]:
        """(check, result), in words."""
        rows = []
        for name, value in self.correlation.items():
            chance = self.correlation_p[name]
            rows.append((f"residual correlation, {name}", f"{value:.2f} (p = {chance:.2g})"))
            rows.append((f"error inflation for it, {name}", f"{self.inflation[name]:.2f}"))
        for origin, piE, covariance, measured in (
            ("ground", self.ground_piE, self.ground_covariance, self.ground_measured),
            ("satellite", self.satellite_piE, self.satellite_covariance, True),
        ):
            if piE is not None and covariance is not None:
                text = ", ".join(map(with_error, piE, np.sqrt(np.diag(covariance))))
                text = text if measured else f"not measured ({text})"
                rows.append((f"piE (N, E), {origin} alone", text))
        if self.tension_chi2 is not None:
            rows.append(
                ("their tension", f"Δχ² = {self.tension_chi2:.1f} (p = {self.tension_p:.2g})")
            )
        return rows

    def __repr__(self) -> str:
        return f"<Systematics of {self.name!r} {self.label}: {self.verdict}>"

    def _repr_html_(self) -> str:
        title = f"{self.name} {self.label}"
        return html_table(title, ("check", "result"), self.rows, [self.verdict])


def _parallax(start: Floats, problem: Problem, directions: Floats) -> tuple[Floats, Floats]:
    """(piEN, piEE) and their covariance, at the minimum below `start`."""
    minimum = descend(start, problem, directions)
    side = np.sign(minimum.x[T_EFF])
    covariance, *_ = uncertainty(minimum, problem, directions, lambda x: x[:, T_EFF] * side >= 0)
    return to_natural(minimum.x)[PARALLAX], covariance[PARALLAX, PARALLAX]


def _without_annual_parallax(joint: Minimum, problem: Problem) -> Problem:
    """The data as an Earth in uniform motion would have taken them.

    The ground still fixes t0, u0, tE and the source's flux, but no longer the parallax.
    """
    epochs = problem.epochs
    k = epochs.data_set
    still = epochs._replace(dN=epochs.dN * epochs.satellite[k], dE=epochs.dE * epochs.satellite[k])
    annual = magnify(joint.x, epochs) - magnify(joint.x, still)
    flux = epochs.flux - fluxes_at(joint.x, problem).source[k] * annual
    return pose(still._replace(flux=flux), problem.ratio)


def _residual_tests(fit: Fit, chosen: Solution) -> tuple[Systematics, Minimum, Problem]:
    """The tests themselves, and the minimum and problem on which they were made."""
    # Hard limits exclude one true colour in twenty, which would count here as systematics.
    problem = fit.problem._replace(ratio=fit.problem.ratio._replace(hard=False))
    epochs, directions = problem.epochs, axes(chosen.free)
    joint = descend(to_search(chosen.parameters), problem, directions)
    linear = design(joint.x, problem, directions)
    chi2, degrees = scatter(SINGLE, joint.x, problem, directions)

    result = Systematics(fit.event.title, chosen.label)
    for k in np.flatnonzero(epochs.satellite & (epochs.counts >= MIN_POINTS)):
        name = fit.event.data[k].name
        excess = chi2[k] / max(degrees[k], 1)
        value, chance = serial_correlation(linear, epochs.span(k))
        if excess < NOISE_FREE**2:  # rounding errors may well be correlated
            value, chance = 0.0, 1.0
        # The mean of an AR(1) series has (1 + r) / (1 - r) times the variance of white noise's.
        r = np.clip(value, 0, MAX_CORRELATION)
        result.correlation[name], result.correlation_p[name] = value, chance
        result.inflation[name] = float(np.sqrt((1 + r) / (1 - r) * max(excess, 1)))

    if chosen.has_parallax and leading_satellite(fit.event, epochs) is not None:
        tension, chance = parallax_tension(linear)
        result = replace(result, tension_chi2=tension, tension_p=chance)
    return result, joint, problem


def check_systematics(fit: Fit, *, solution: str | None = None) -> Systematics:
    """Test for trends in the satellite's data, and for tension with the ground's parallax.

    Parameters
    ----------
    fit
        The fit to test.
    solution
        The label of the solution to test. By default the best.
    """
    chosen = fit.solution(solution)
    result, joint, problem = _residual_tests(fit, chosen)
    epochs, directions = problem.epochs, axes(chosen.free)
    on_ground = ~epochs.satellite[epochs.data_set]
    if not chosen.has_parallax or on_ground.all():
        return result
    piE, covariance = _parallax(joint.x, pose(epochs.select(on_ground)), directions)
    measured = bool(np.linalg.eigvalsh(covariance)[1] < LARGE_PIE_ERROR**2)
    result = replace(result, ground_piE=piE, ground_covariance=covariance, ground_measured=measured)
    if result.tension_p is None:
        return result
    piE, covariance = _parallax(joint.x, _without_annual_parallax(joint, problem), directions)
    return replace(result, satellite_piE=piE, satellite_covariance=covariance)


def failed_systematics(fit: Fit, problem: Problem, linear: Design) -> str | None:
    """A sentence if the best solution fails a test of `check_systematics` beyond doubt.

    Most fits are cleared by a look at their design, `linear`, at a tenth of the cost.
    """
    epochs = problem.epochs
    sets = np.flatnonzero(epochs.satellite & (epochs.counts >= MIN_POINTS))
    suspect = any(
        lag_one(linear.residuals[epochs.span(k)]) > epochs.counts[k] ** -0.5 for k in sets
    )
    if fit.best.has_parallax and epochs.satellite.any():
        suspect |= parallax_tension(linear)[1] < FALSE_ALARM
    if not suspect:
        return None
    checks, _, _ = _residual_tests(fit, fit.best)
    found = [
        f"the residuals of {name} are correlated"
        for name, chance in checks.correlation_p.items()
        if chance < DOUBTFUL_CHANCE / len(checks.correlation_p)
    ]
    if checks.tension_p is not None and checks.tension_p < DOUBTFUL_CHANCE:
        found.append("the ground data pull towards another parallax than the satellite's")
    if not found:
        return None
    return (
        f"The photometry may have trends that bias the parallax, as {', and '.join(found)}: "
        "see --systematics, and try --inflate-errors."
    )


def inflate_errors(fit: Fit) -> Event:
    """The event with its satellite errors enlarged for their correlation, ready to fit again.

    Parameters
    ----------
    fit
        The fit whose best solution's residuals give the correlation.
    """
    inflation = check_systematics(fit).inflation
    if not inflation:
        raise InputError(
            f"{fit.event.name} has no satellite data set of {MIN_POINTS} or more points whose "
            "correlation could be measured: set its error_scale by hand"
        )
    data = (
        replace(curve, error_scale=float(scale * inflation[curve.name]))
        if curve.name in inflation
        else curve
        for curve, scale in zip(fit.event.data, fit.error_scales, strict=True)
    )
    return replace(fit.event, data=tuple(data))
