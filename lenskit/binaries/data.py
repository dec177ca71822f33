"""An event's points, cleaned and with their errors scaled by the light of one lens model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lenskit.binaries.bins import merge, softened
from lenskit.fitting.checks.anomaly import gravest
from lenskit.fitting.cleaning.clean import allowing_for_frames, clean
from lenskit.fitting.cleaning.departures import Departure, find_departures, most_shared_noise
from lenskit.fitting.cleaning.frames import drop_bad_frames
from lenskit.fitting.cleaning.noise import isolated_outliers, robust_scales
from lenskit.fitting.cleaning.robust import robust_fit
from lenskit.fitting.engine.epochs import pack
from lenskit.fitting.engine.likelihood import Problem, pose, residuals, solve_fluxes
from lenskit.fitting.engine.model import LensModel
from lenskit.fitting.solution import Fit
from lenskit.observations.event import Event
from lenskit.types import Floats, Ints

SURVEY_NIGHTS = 30
TYPICAL_DARKENING = 0.55  # the linear coefficient of a bulge dwarf or giant in I, to about 0.1


@dataclass(frozen=True, eq=False)
class Data:
    fit: Fit  # the first single lens, for its frame and its colour constraint
    event: Event  # with the points that were dropped
    scales: Floats
    assumed_darkening: bool = False

    @cached_property
    def problem(self) -> Problem:
        return pose(pack(self.event, self.fit.t0_par, self.scales), self.fit.problem.ratio)

    def numbered(self, *attributes: str) -> Ints:
        """A number for each data set, shared by those that are alike in these attributes."""
        kinds = [[getattr(curve, name) for name in attributes] for curve in self.event.data]
        return np.unique([kinds.index(kind) for kind in kinds], return_inverse=True)[1]

    def recleaned(self, model: LensModel, x: Floats) -> "Data":
        """Cleaned afresh. One model's outlier may belong to another's spike."""
        raw = drop_bad_frames(self.event)
        epochs = pack(raw, self.fit.t0_par, np.ones(len(self.scales)))
        fit = robust_fit(model, x, pose(epochs, self.problem.ratio), model.axes([]), steps=0)
        cleaned = clean(raw, epochs, fit.sigmas, fit.magnification)
        scales = [c.error_scale or scale for c, scale in zip(raw.data, cleaned.scales, strict=True)]
        return replace(self, event=cleaned.event, scales=np.array(scales))

    def darkened(self) -> "Data | None":
        """With a typical limb darkening, unless a data set has its own."""
        if any(curve.limb_darkening for curve in self.event.data):
            return None
        data = tuple(replace(curve, limb_darkening=TYPICAL_DARKENING) for curve in self.event.data)
        return replace(self, event=replace(self.event, data=data), assumed_darkening=True)

    def grade(self, departures: Sequence[Departure], x: Floats) -> tuple[str, Departure | None]:
        """The trust that `departures` leave in a model whose host has this x, and the gravest."""
        return gravest(self.fit, departures, x, self.problem)

    def examined(self, magnification: Floats) -> tuple[Floats, list[Departure]]:
        """A model's residuals with poor frames weighted down, and their departures, even faint."""
        epochs, sigmas = self.problem.epochs, residuals(magnification, self.problem)
        corrected = clean(self.event, epochs, sigmas, magnification).corrected
        # Cleaning divides by the scatter, which would hide a misfit in sparse data of known errors.
        known = np.array([curve.error_scale is not None for curve in self.event.data])
        corrected *= np.where(known, robust_scales(epochs, sigmas), 1)[epochs.data_set]
        supported = corrected * ~isolated_outliers(epochs, corrected)
        return corrected, find_departures(epochs, supported, most=most_shared_noise(self.event))

    def merged(self, magnification: Floats) -> Problem:
        """Each observer's surveys as one data set, aligned on the points that this model fits."""
        problem = weighted = self.problem
        for _ in range(3):
            weighted = softened(
                problem, residuals(magnification, weighted) * weighted.epochs.error, 0.3
            )
        fluxes, epochs = solve_fluxes(magnification, weighted), problem.epochs
        sigmas = residuals(magnification, weighted) * weighted.epochs.error / epochs.error
        # Or the search would fit a night of bad seeing, to which the verdict gives little weight.
        problem = pose(allowing_for_frames(self.event, epochs, sigmas), problem.ratio)
        # A data set that saw little besides the anomaly cannot be aligned without the right model.
        days = [len(np.unique(curve.time[curve.used] // 1)) for curve in self.event.data]
        own = np.less(days, SURVEY_NIGHTS) * np.arange(1, len(days) + 1)
        _, groups = np.unique(own * len(days) + self.numbered("observer"), return_inverse=True)
        return merge(problem, fluxes, groups)
