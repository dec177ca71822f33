"""What a campaign keeps of one event: all that the sample's results and figures need."""

from dataclasses import dataclass, field

import numpy as np

from lenskit.binaries.result import BinarySolution
from lenskit.constants import WEIGHTINGS
from lenskit.display import rounded
from lenskit.errors import InputError, suggest
from lenskit.fitting.solution import Solution
from lenskit.observations.event import Selection
from lenskit.types import Floats

MASS_FUNCTIONS = ("flat", "kroupa")  # every campaign has these, beside its model's own

# The bins of every record. Saved campaigns rely on them, so they are part of the file format.
D83_EDGES = np.linspace(0.0, 8.3, 333)  # 25 pc
LOG_MASS_EDGES = np.linspace(-3.0, 2.0, 201)  # 0.025 dex, in solar masses


def toggle(weighting: str, mass_function: str) -> str:
    """The key of `EventRecord.lenses` for these choices."""
    if weighting not in WEIGHTINGS:
        raise InputError(
            f"there is no weighting {weighting!r}: {suggest(str(weighting), WEIGHTINGS)}"
        )
    return f"{weighting}/{mass_function}"


@dataclass(frozen=True)
class Estimate:
    """A posterior in four numbers, in the quantity's own units.

    Attributes
    ----------
    median, sigma
        `median` ± `sigma` holds 68% of the probability.
    p16, p84
        The 16th and 84th percentiles.
    """

    median: float
    sigma: float
    p16: float
    p84: float

    @classmethod
    def of(cls, samples: Floats) -> "Estimate":
        p16, median, p84 = np.percentile(samples, [16, 50, 84]).tolist()
        return cls(median, float(np.percentile(np.abs(samples - median), 68)), p16, p84)

    @property
    def skewed(self) -> bool:
        """Whether one side of the 68% interval is over twice the other, so that ± would mislead."""
        below, above = self.median - self.p16, self.p84 - self.median
        return max(below, above) > 2 * min(below, above)

    def __str__(self) -> str:
        if self.skewed:
            return f"{rounded(self.median)} ({rounded(self.p16, 2)} to {rounded(self.p84, 2)})"
        return f"{rounded(self.median)} ± {rounded(self.sigma, 2)}"


@dataclass(frozen=True, eq=False)
class LensRecord:
    """An event's lens under one weighting and mass function.

    Arrays hold the sum within each bin: of 25 pc in D8.3 from 0 to 8.3 kpc, or of 0.025 dex in mass
    from 0.001 to 100 solar masses. Estimates and arrays are None if there is no posterior.

    Attributes
    ----------
    included
        Whether it passes the cut on σ(D8.3).
    verdict
        Whether it does, and why, in a sentence.
    D83
        The distance D8.3, in kpc.
    mass
        In solar masses.
    weights
        The probability of each solution, by label.
    bulge
        The probability of a bulge lens given each solution, by label.
    D83_probability, mass_probability
        The posterior probability in each bin.
    sensitivity_q, sensitivity_m
        P(D8.3) ∫ S(q) dlog q in dex², summed over the solutions, for planets defined by their mass
        ratio and by their mass. None if the event is not in the final sample.
    beyond_grid
        What `sensitivity_m` would gain, in dex², if S(q) kept its value past the grid.
    warnings
        The posterior's warnings: a sentence for each kind.
    trust
        The posterior's verdict, as in `LensPosterior`.
    bulge_share_m
        The share of `sensitivity_m` that is for a bulge lens, by the event's own posterior.
    """

    included: bool
    verdict: str
    D83: Estimate | None = None
    mass: Estimate | None = None
    weights: dict[str, float] = field(default_factory=dict)
    bulge: dict[str, float] = field(default_factory=dict)
    D83_probability: Floats | None = None
    mass_probability: Floats | None = None
    sensitivity_q: Floats | None = None
    sensitivity_m: Floats | None = None
    beyond_grid: float = 0.0
    warnings: dict[str, str] = field(default_factory=dict)
    trust: str = "unchecked"
    bulge_share_m: float | None = None


@dataclass(frozen=True, eq=False)
class HostRecord:
    """A planet's host under one weighting and mass function, from all that the planet revealed.

    Attributes
    ----------
    D83, mass, planet_mass, separation
        In kpc, solar masses, Earth masses and AU; None if the Galactic model has no such lens.
    weights, bulge
        By the label of the planet's solution: its probability, and that of a bulge host given it.
    warnings, trust
        The posterior's, as in `LensRecord`.
    """

    D83: Estimate | None
    mass: Estimate | None
    planet_mass: Estimate | None
    separation: Estimate | None
    weights: dict[str, float]
    bulge: dict[str, float]
    warnings: dict[str, str]
    trust: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Finding:
    """What a campaign's search found in one event.

    Attributes
    ----------
    verdict
        The search's, or the user's.
    overruled
        The search's own verdict if the user's differs; otherwise "".
    reasons, doubts, delta_chi2, criterion, solutions
        As in `Search`. A planet's Δχ² and criterion are against the single lens of injection.
    rejected
        Why a planet fails C1 and C2, or the selection veto; "" if it passes.
    hosts
        A planet's host under each choice, by keys such as "rich/flat".
    stronger
        For each solution without the planet, S(q, s) of the planets that would have had a larger
        Δχ² than this one. The search reports only the strongest, so no other could have been found.
    """

    verdict: str
    overruled: str
    reasons: tuple[str, ...]
    doubts: tuple[str, ...]
    delta_chi2: float
    criterion: str | None
    solutions: tuple[BinarySolution, ...]
    rejected: str = ""
    hosts: dict[str, HostRecord] = field(default_factory=dict)
    stronger: dict[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Coverage:
    """How an event was observed.

    Attributes
    ----------
    reference
        The name of the ground data set that magnitudes refer to.
    cadence
        Its number of points in a full night.
    satellite_start, satellite_stop
        The HJD of the satellite's first and last points; NaN without a satellite.
    satellite_points
        Their number.
    """

    reference: str
    cadence: float
    satellite_start: float
    satellite_stop: float
    satellite_points: int


@dataclass(frozen=True)
class Brightness:
    """A solution's fluxes as the paper tabulates them. NaN where the data are not calibrated.

    Attributes
    ----------
    baseline
        The magnitude of the source and blend together, in the reference data set.
    blending, blending_error
        The blend's share of that flux, and its 1σ error.
    colour, colour_error
        The source's reference minus satellite magnitude, and its 1σ error.
    """

    baseline: float
    blending: float
    blending_error: float
    colour: float
    colour_error: float


@dataclass(frozen=True, eq=False)
class BinnedCurve:
    """One observer's light curve, in few enough points for a small figure.

    Attributes
    ----------
    in_space
        Whether the observer is a satellite.
    time, magnification, error
        Its data sets together, in bins: the HJD, the magnification and its 1σ error.
    model_time, model
        The best solution: the HJD, and the magnification.
    """

    in_space: bool
    time: Floats
    magnification: Floats
    error: Floats
    model_time: Floats
    model: Floats


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EventRecord:
    """One analysed event of a campaign.

    Attributes
    ----------
    name, title
        Its name. The title also says if it is simulated.
    simulated, truth
        Whether it is simulated, and if so the values that it was made from.
    ra, dec
        ICRS coordinates, in degrees.
    selection
        When it was chosen for the satellite.
    coverage
        How it was observed.
    excluded
        Why it is not in the raw sample; "" if it is.
    warnings
        The fit's warnings: a sentence for each kind.
    t0_par
        The HJD of the geocentric frame; None if it was not fitted.
    solutions, brightness
        The fit's solutions, best first, and the magnitudes of each.
    lenses
        The lens under each choice, by keys such as "rich/flat". See `lens`.
    parallax_tails
        By mass function: the prior probability of a larger parallax at this tE, for each of some
        draws from the posterior.
    bulge_fraction
        The bulge's share of the lenses along this line of sight, in each bin of D8.3.
    maps
        The sensitivity S(q, s) of each solution, by label, from 0 to 1.
    borrowed
        For each solution of negligible weight, the label of the one whose map it was given.
    veto, veto_applies
        A sentence that says whether it is subject to the selection veto and why, and whether it is.
    light_curves
        One for each observer.
    by_gamma
        (gamma, D8.3, D_L) for the model's gamma and for 1, in kpc and under the "rich" weighting.
    failed_injections
        How many planets could not be computed. They count as not detected.
    trust
        The fit's verdict, as in `Fit`. A "bad" event is not in the raw sample.
    finding
        What the search found, if there was one. With a planet, all the other fields describe the
        event as if it had none.
    """

    name: str
    title: str
    simulated: bool
    truth: dict[str, float]
    ra: float
    dec: float
    selection: Selection
    coverage: Coverage
    excluded: str = ""
    warnings: dict[str, str] = field(default_factory=dict)
    t0_par: float | None = None
    solutions: tuple[Solution, ...] = ()
    brightness: tuple[Brightness, ...] = ()
    lenses: dict[str, LensRecord] = field(default_factory=dict)
    parallax_tails: dict[str, Floats] = field(default_factory=dict)
    bulge_fraction: Floats | None = None
    maps: dict[str, Floats] = field(default_factory=dict)
    borrowed: dict[str, str] = field(default_factory=dict)
    veto: str = ""
    veto_applies: bool = False
    light_curves: tuple[BinnedCurve, ...] = ()
    by_gamma: tuple[tuple[float, Estimate, Estimate], ...] = ()
    failed_injections: int = 0
    trust: str = "unchecked"
    finding: Finding | None = None

    def lens(self, weighting: str = "rich", mass_function: str = "flat") -> LensRecord | None:
        """The lens under these choices; None for an event that was not fitted."""
        key = toggle(weighting, mass_function)
        if self.lenses and key not in self.lenses:
            own = (other.partition("/")[2] for other in self.lenses)
            hint = suggest(str(mass_function), dict.fromkeys([*own, *MASS_FUNCTIONS]))
            raise InputError(f"there is no mass function {mass_function!r}: {hint}")
        return self.lenses.get(key)

    def best_lens(
        self, weighting: str = "rich", mass_function: str = "flat"
    ) -> HostRecord | LensRecord | None:
        """As `lens`, but for a planet's host from all that the planet revealed."""
        hosts = self.finding.hosts if self.finding else {}
        return hosts.get(toggle(weighting, mass_function), self.lens(weighting, mass_function))

    def exclusion(self, weighting: str = "rich", mass_function: str = "flat") -> str:
        """Why the event is not in the final sample; "" if it is."""
        lens = self.lens(weighting, mass_function)
        if self.excluded or lens is None:
            return self.excluded
        if lens.included:
            return ""
        has_planet = self.finding and self.finding.verdict == "planet"
        return lens.verdict + " It is judged as if it had no planet." * bool(has_planet)

    def __repr__(self) -> str:
        return f"<EventRecord of {self.title}: {self.exclusion() or 'in the final sample'}>"
