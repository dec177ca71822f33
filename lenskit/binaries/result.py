"""What a search returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from lenskit.binaries.model import NAMES
from lenskit.display import html_table, with_error, with_error_and_power
from lenskit.errors import InputError, suggest
from lenskit.lensing.magnification import magnification
from lenskit.observations.event import Event
from lenskit.types import Floats

UNITS = {"t0": " (HJD)", "tE": " (d)", "alpha": " (deg)"}


@dataclass(frozen=True, eq=False, repr=False)
class BinarySolution:
    """One binary lens that fits the data.

    Attributes
    ----------
    label
        Such as ``"close"``, ``"outer"`` or, with a parallax, ``"wide (+,-)"``.
    chi2, delta_chi2
        χ² with the rescaled errors, and its excess over the best solution's.
    t0, u0, tE
        HJD and distance, in Einstein radii, of the closest approach to the centre of magnification,
        and the Einstein timescale of the total mass in days.
    piEN, piEE
        North and east parts of the microlens parallax; 0 if it was not fitted.
    rho
        The source's radius in Einstein radii. It is no measurement if there is a `rho_limit`.
    s, q, alpha
        Separation in Einstein radii, mass ratio, and the path's angle in degrees.
    free
        The names of the fitted parameters, in the order of `covariance` and `samples`.
    covariance
        Their covariance, in the units above.
    source_flux, blend_flux
        One for each data set, in the event's order and in that data set's units of flux.
    rho_limit
        The 3σ upper limit on rho, if a point source fits too.
    limits
        The parameters that are only bounded. Each has ``">"`` or ``"<"`` and the bound.
    samples, chain_length
        After MCMC: draws of shape (draws, len(free)), and their chain's autocorrelation times.
    """

    label: str
    chi2: float
    delta_chi2: float
    t0: float
    u0: float
    tE: float
    piEN: float
    piEE: float
    rho: float
    s: float
    q: float
    alpha: float
    free: tuple[str, ...]
    covariance: Floats
    source_flux: Floats
    blend_flux: Floats
    rho_limit: float | None = None
    limits: dict[str, tuple[str, float]] = field(default_factory=dict)
    samples: Floats | None = None
    chain_length: float | None = None

    @property
    def errors(self) -> dict[str, float]:
        """The 1σ error of each fitted parameter, by name and in its own units."""
        return dict(zip(self.free, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    @property
    def parameters(self) -> Floats:
        """(t0, u0, tE, piEN, piEE, rho, s, q, alpha)."""
        return np.array([getattr(self, name) for name in NAMES])

    @property
    def has_parallax(self) -> bool:
        """Whether the parallax was fitted."""
        return "piEN" in self.free

    def text(self, name: str) -> str:
        """A parameter as it should be printed: ``"25.0 ± 0.3"``, or a limit such as ``"< 0.002"``.

        Parameters
        ----------
        name
            One of `free`.
        """
        if name in self.limits:
            return "{} {:.2g}".format(*self.limits[name])
        text = with_error_and_power if name in ("q", "rho") else with_error
        return text(getattr(self, name), self.errors[name])

    def __repr__(self) -> str:
        return f"<BinarySolution {self.label}: χ² {self.chi2:.2f}, s {self.s:.4g}, q {self.q:.3g}>"

    def _repr_html_(self) -> str:
        return html_table("", *solution_table([self]))


@dataclass(frozen=True, eq=False)
class Alternative:
    """The best single lens, with one source or two, on the same points as the binary lenses.

    Attributes
    ----------
    chi2
        χ² with the rescaled errors.
    sources
        For each source, its t0, u0, tE, piEN, piEE and rho, and any limb darkening of its own,
        as `lenskit.magnification` takes them.
    shares
        Of shape (sources, data sets): each source's share of `source_flux`.
    source_flux, blend_flux
        One for each data set, in that data set's units of flux.
    """

    chi2: float
    sources: tuple[dict[str, float], ...]
    shares: Floats
    source_flux: Floats
    blend_flux: Floats


def solution_table(solutions: Sequence[BinarySolution]) -> tuple[list[str], list[list[str]]]:
    """The header and rows of a table with a row for each solution."""
    names = [name for name in ("s", "q", "alpha", *NAMES[:6]) if name in solutions[0].free]
    return ["solution", "Δχ²", *(name + UNITS.get(name, "") for name in names)], [
        [one.label, f"{one.delta_chi2:.1f}", *map(one.text, names)] for one in solutions
    ]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Search:
    """What is in an event's light curve besides a single lens.

    Attributes
    ----------
    verdict
        ``"single lens"``, ``"planet"`` (q < 0.03), ``"binary"``, ``"binary source"``, or
        ``"unexplained"`` if none of those fits.
    reasons
        Sentences that say what the verdict rests on.
    doubts
        Sentences that say why it, or the solutions, may mislead.
    delta_chi2
        The χ² that the verdict's model gains on the best single lens; 0 if no model explains more.
    significance
        That gain in standard deviations, allowing for poor frames and correlated noise.
    criterion
        The detection rule of Zhu et al. 2017 that the gain meets: ``"C2"``, ``"C1"`` or None.
    confirmed_by
        The χ² gained in each data set that shows the anomaly, by name.
    anomaly
        The first and last HJD of the anomaly's strongest part, if there is one.
    solutions
        The binary lenses, best first. Only under ``"planet"`` and ``"binary"`` are they an answer.
    degeneracies
        Their relations: ``"close/wide"``, ``"inner/outer"``, ``"two-fold parallax"``,
        ``"four-fold parallax"``, ``"continuous"`` along a valley in s and q,
        or ``"accidental"`` for unrelated lenses that fit alike.
    single_lens, binary_source
        The best of each; None if it was not fitted.
    explored
        Rows of (s, q, Δχ² in binned data) for the minima that the search passed through.
    event
        The event, with the points that were dropped.
    t0_par
        The reference time of the geocentric frame, HJD.
    error_scales
        The factor on each data set's reported errors.
    assumed_darkening
        Whether the source showed a darkened limb, for which no data set gave a coefficient. The
        data sets of `event` then have a typical one.
    seconds
        The time taken, without compiling.
    """

    verdict: str
    reasons: tuple[str, ...]
    doubts: tuple[str, ...] = ()
    delta_chi2: float = 0.0
    significance: float = 0.0
    criterion: str | None = None
    confirmed_by: dict[str, float] = field(default_factory=dict)
    anomaly: tuple[float, float] | None = None
    solutions: tuple[BinarySolution, ...] = ()
    degeneracies: tuple[str, ...] = ()
    single_lens: Alternative | None = None
    binary_source: Alternative | None = None
    explored: Floats = field(default_factory=lambda: np.empty((0, 3)))
    event: Event
    t0_par: float | None = None
    error_scales: Floats
    assumed_darkening: bool = False
    seconds: float = 0.0

    @property
    def best(self) -> BinarySolution:
        """The binary lens with the least χ²."""
        return self.solution()

    def solution(self, label: str | None = None) -> BinarySolution:
        """One of the binary lenses.

        Parameters
        ----------
        label
            Its label, such as ``"close"``. By default the best solution's.
        """
        by_label = {solution.label: solution for solution in self.solutions}
        if not by_label:
            raise InputError(f"{self.event.name} has no binary lens: its verdict is {self.verdict}")
        if label is not None and label not in by_label:
            raise InputError(
                f"{self.event.name} has no solution {label}: {suggest(label, by_label)}"
            )
        return self.solutions[0] if label is None else by_label[label]

    def magnification(
        self, model: BinarySolution | Alternative, time: ArrayLike, data_set: int = 0
    ) -> Floats:
        """The magnification at each date.

        Parameters
        ----------
        model
            One of `solutions`, the `single_lens` or the `binary_source`.
        time
            Dates, HJD.
        data_set
            The place in the event's `data` of the one whose observer and band are meant.
        """
        event, curve = self.event, self.event.data[data_set]

        def of(parameters: dict[str, float]) -> Floats:
            return magnification(
                time,
                **{"limb_darkening": curve.limb_darkening} | parameters,
                ra=event.ra,
                dec=event.dec,
                t0_par=self.t0_par,
                observer=curve.observer,
            )

        if isinstance(model, BinarySolution):
            return of({name: getattr(model, name) for name in NAMES})
        return np.tensordot(model.shares[:, data_set], [of(one) for one in model.sources], axes=1)

    def lead(self) -> list[str]:
        """The lines with which every display opens: the verdict, its doubts and its reasons."""
        doubts = (f"Doubt: {doubt}" for doubt in self.doubts)
        return [f"Verdict: {self.verdict}.", *doubts, *self.reasons]

    def notes(self) -> list[str]:
        """What goes with the table: the points, their error scales, and the frame."""
        data = self.event.data
        scales = (f"{c.name} {scale:.3g}" for c, scale in zip(data, self.error_scales, strict=True))
        used, dropped = (
            sum(c.used.sum() for c in data),
            sum((~c.used & ~c.masked).sum() for c in data),
        )
        notes = [
            f"{used} points; {dropped} were dropped. "
            f"Error bars were multiplied by: {', '.join(scales)}."
        ]
        if self.solutions and self.best.has_parallax:
            notes.append(f"Geocentric frame at t0_par = {self.t0_par:.4f}.")
        if self.assumed_darkening:
            notes.append(
                f"A typical limb darkening, u = {data[0].limb_darkening:g}, fits better than none "
                "and was assumed: give each data set's limb_darkening."
            )
        if sampled := [one.label for one in self.solutions if one.samples is not None]:
            notes.append(f"The errors of {', '.join(sampled)} come from MCMC.")
        return notes

    def table(self) -> tuple[list[str], list[list[str]]]:
        """A header, and a row of text for each solution if the verdict makes them an answer."""
        return solution_table(self.solutions) if self.verdict in ("planet", "binary") else ([], [])

    def __repr__(self) -> str:
        return f"<Search of {self.event.title!r}: {self.verdict}, Δχ² {self.delta_chi2:.0f}>"

    def _repr_html_(self) -> str:
        notes = filter(None, [self.event.note, *self.notes()])
        return html_table(self.event.title, *self.table(), notes, lead=self.lead())
