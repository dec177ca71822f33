"""The lens posterior, as users meet it."""

from dataclasses import dataclass, field

import numpy as np

from lenskit.constants import KAPPA
from lenskit.display import html_table, rounded
from lenskit.errors import InputError
from lenskit.fitting.trust import trust_lines
from lenskit.galaxy.distribution import Distribution
from lenskit.galaxy.measurement import Direct
from lenskit.galaxy.model import GalacticModel, relative_parallax
from lenskit.types import Floats

SIGMA_CUT = 1.4  # kpc: the largest σ(D8.3) that the paper's sample admits
MOST_DIRECT = 4  # solutions whose direct mass is spelled out; a planet can have sixteen


def summary_rows(quantities: dict[str, Distribution | None]) -> list[list[str]]:
    return [
        [name, *map(rounded, distribution.summary().values())]
        for name, distribution in quantities.items()
        if distribution
    ]


@dataclass(frozen=True, eq=False)
class Companions:
    """What goes with D8.3 within one solution.

    Attributes
    ----------
    log_piE
        The mean of ln piE at each point of the D8.3 grid.
    DS, piE, bulge
        One joint draw at each of evenly spaced quantiles of D8.3: the source's distance in kpc, the
        parallax, and whether the lens is in the bulge.
    """

    log_piE: Floats
    DS: Floats
    piE: Floats
    bulge: np.ndarray


@dataclass(frozen=True, eq=False)
class LensPosterior:
    """The lens's distance and mass.

    Where the data or the Galactic model allow no posterior, `supported` is false, `verdict` says
    why, the distributions are None and the weights are 0.

    Attributes
    ----------
    name
        The event's.
    weighting, mass_function
        The names of those that were used.
    verdict
        Whether the event is in the paper's statistical sample and why, in words.
    weights
        Each solution's probability, by label.
    D83, DL
        The distributions of D8.3 and of the lens's distance, in kpc.
    mass
        The distribution of its mass, in solar masses.
    included
        Whether a satellite measured the parallax and σ(D8.3) passes the paper's cut.
    factors
        For each solution, the χ², Rich and prior factors of its weight, relative to the largest.
    bulge_by_solution
        For each solution, the probability that the lens is in the bulge.
    unsupported
        The solutions that no lens of the model gives.
    direct
        Each solution's mass and distance with no Galactic model, if thetaE and piE are measured.
    D83_limit
        Each solution's upper limit on D8.3 in kpc, if rho has an upper limit.
    theta_star_assumed
        Whether thetaE or its limit rests on an assumed source radius.
    warnings
        A sentence for each kind of warning.
    companions
        For each solution, what `sample` and `mass_at` need.
    parallax_measured
        False if the parallax is unknown, only limited, or was not asked for in the fit.
    model
        The Galactic model. It is None after loading if it held classes of your own.
    trust, trust_reasons
        The fit's verdict, lowered by the posterior's own doubts, and the sentences that decided it.
    rests_on
        What was measured, such as ``("tE", "a limit on the parallax")``.
    prior_overlap
        For ``"D83"`` and ``"mass"``, the probability that the posterior shares with the model's
        distribution over all events: 1 if the data changed nothing, near 0 if they decide.
    kinds
        The probabilities of a ``"planet"``, ``"brown dwarf"``, ``"star"`` and ``"remnant"``.
    """

    name: str
    weighting: str
    mass_function: str
    verdict: str
    weights: dict[str, float]
    D83: Distribution | None = None
    DL: Distribution | None = None
    mass: Distribution | None = None
    included: bool = False
    factors: dict[str, dict[str, float]] = field(default_factory=dict)
    bulge_by_solution: dict[str, float] = field(default_factory=dict)
    unsupported: tuple[str, ...] = ()
    direct: dict[str, Direct] = field(default_factory=dict)
    D83_limit: dict[str, float] = field(default_factory=dict)
    theta_star_assumed: bool = False
    warnings: dict[str, str] = field(default_factory=dict)
    companions: dict[str, Companions] = field(default_factory=dict)
    parallax_measured: bool = True
    model: GalacticModel | None = field(default=None, metadata={"saved": "if possible"})
    trust: str = "unchecked"
    trust_reasons: tuple[str, ...] = ()
    rests_on: tuple[str, ...] = ()
    prior_overlap: dict[str, float] = field(default_factory=dict)
    kinds: dict[str, float] = field(default_factory=dict)

    @property
    def supported(self) -> bool:
        """Whether there is a posterior."""
        return self.D83 is not None

    @property
    def bulge_probability(self) -> float | None:
        """The probability that the lens is a bulge star."""
        if not self.supported:
            return None
        return sum(self.weights[label] * p for label, p in self.bulge_by_solution.items())

    def mass_at(self, D83: Floats, label: str) -> Floats:
        """The mass pi_rel / (κ piE²) of a lens at a given distance, in solar masses.

        Parameters
        ----------
        D83
            In kpc.
        label
            A solution that has support.
        """
        if self.D83 is None or label not in self.companions:
            raise InputError(f"{self.name} has no supported solution {label}")
        log_piE = np.interp(D83, self.D83.grid, self.companions[label].log_piE)
        return relative_parallax(np.asarray(D83)) / (KAPPA * np.exp(2 * log_piE))

    def sample(self, n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Joint draws of ``solution``, ``D83``, ``DL``, ``DS``, ``mass``, ``piE`` and ``bulge``.

        Distances are in kpc and masses in solar masses.

        Parameters
        ----------
        n
            How many.
        rng
            The source of randomness.
        """
        if self.D83 is None:
            raise InputError(f"{self.name} has no posterior to sample: {self.verdict}")
        labels = rng.choice(list(self.weights), n, p=list(self.weights.values()))
        draws = {"solution": labels}
        for label in self.companions:
            own = labels == label
            for name, values in self._at_quantiles(label, rng.uniform(1e-9, 1, own.sum())).items():
                draws.setdefault(name, np.empty(n, values.dtype))[own] = values
        return draws

    def _at_quantiles(self, label: str, shares: Floats) -> dict[str, np.ndarray]:
        """A joint draw at each of these quantiles of one solution's D8.3."""
        assert self.D83 is not None
        known, D83 = self.companions[label], self.D83.quantile(shares, label)
        near, pi_rel = (shares * len(known.DS)).astype(int), relative_parallax(D83)
        return {
            "D83": D83,
            "DL": 1 / (pi_rel + 1 / known.DS[near]),
            "DS": known.DS[near],
            "mass": pi_rel / (KAPPA * known.piE[near] ** 2),
            "piE": known.piE[near],
            "bulge": known.bulge[near],
        }

    def table(self) -> tuple[list[str], list[list[str]]]:
        """The header and rows of a summary, as text."""
        quantities = {"D8.3 (kpc)": self.D83, "D_L (kpc)": self.DL, "mass (M☉)": self.mass}
        return ["", "median", "σ", "16%", "84%"], summary_rows(quantities)

    def notes(self) -> list[str]:
        """The verdict, and what else there is to say besides `table` and `warnings`."""
        notes = [self.verdict]
        if self.prior_overlap:
            *first, last = self.rests_on
            measured = f"{', '.join(first)} and {last}" if first else f"{last} alone"
            notes.append(
                f"It rests on {measured}, and overlaps the model's prior by "
                f"{self.prior_overlap['D83']:.0%} in distance and {self.prior_overlap['mass']:.0%} "
                "in mass (100% would mean that the data changed nothing)."
            )
        if self.supported:
            notes.append(f"The lens is in the bulge with probability {self.bulge_probability:.0%}.")
        if self.kinds:
            kinds = ", ".join(f"{kind} {share:.0%}" for kind, share in self.kinds.items())
            notes.append(f"Its kind, under the {self.mass_function} mass function: {kinds}.")
        assumed = " (theta_star assumed)" * self.theta_star_assumed
        likeliest = sorted(self.direct, key=lambda label: -self.weights[label])[:MOST_DIRECT]
        notes += [
            f"{label}: thetaE = {one.thetaE:#.3g} ± {one.thetaE_error:.2g} mas{assumed} gives "
            f"M = {one.mass:#.3g} ± {one.mass_error:.2g} M☉ and "
            f"D8.3 = {one.D83:#.3g} ± {one.D83_error:.2g} kpc directly."
            for label, one in self.direct.items()
            if label in likeliest
        ]
        if self.D83_limit:
            limits = ", ".join(f"{top:.2f} kpc for {key}" for key, top in self.D83_limit.items())
            notes.append(f"The unseen source size{assumed} puts D8.3 below {limits}.")
        return notes

    def lesser_warnings(self) -> list[str]:
        """The sentences of `warnings` that are not among `trust_reasons`."""
        return [one for one in self.warnings.values() if one not in self.trust_reasons]

    @property
    def title(self) -> str:
        """The event, and the choices that were made."""
        choices = [f"{self.weighting} weighting", f"{self.mass_function} mass function"]
        if self.model and self.model.name not in (GalacticModel.name, self.mass_function):
            choices.insert(0, self.model.name)
        return f"{self.name}: {', '.join(choices)}"

    def _repr_html_(self) -> str:
        weights = ", ".join(f"{label} {weight:.1%}" for label, weight in self.weights.items())
        notes = [*[f"Weights: {weights}."] * self.supported, *self.notes(), *self.lesser_warnings()]
        lead = trust_lines(self.trust, self.trust_reasons)
        return html_table(self.title, *self.table(), [n for n in notes if n not in lead], lead=lead)

    def __repr__(self) -> str:
        trust = f", {self.trust}" if self.trust in ("doubtful", "bad") else ""
        if self.D83 is None or self.mass is None:
            return f"LensPosterior({self.name}: not supported{trust})"
        return (
            f"LensPosterior({self.name}: D8.3 = {self.D83.median:.2f} ± {self.D83.sigma:.2f} kpc, "
            f"M = {self.mass.median:.3g} ± {self.mass.sigma:.2g} M☉{trust})"
        )
