"""The data sets' fluxes: their errors, their common scale, and zero blending."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lenskit.errors import InputError
from lenskit.fitting.engine.epochs import Epochs
from lenskit.fitting.engine.likelihood import pose, solve_fluxes
from lenskit.fitting.engine.model import LensModel
from lenskit.fitting.single.model import SINGLE
from lenskit.fitting.solution import Fit, Solution
from lenskit.observations.event import Event
from lenskit.observations.lightcurve import LightCurve
from lenskit.types import Bools, Floats


def has_true_blend(curve: LightCurve) -> bool:
    """Whether this is a ground data set of calibrated total fluxes, whose blend is starlight."""
    return not curve.is_satellite and curve.zero_point is not None and not curve.difference


def reference_set(event: Event) -> int:
    """The first ground data set with a zero point and total fluxes, or else the first.

    A data set that is wholly masked is passed over.
    """
    fitted = [k for k, curve in enumerate(event.data) if curve.used.any()]
    return min(fitted, key=lambda k: not has_true_blend(event.data[k]), default=0)


def zero_blend(event: Event) -> Event:
    """`event` with the blend of its reference data set fixed at zero: the paper's remedy.

    Parameters
    ----------
    event
        Its reference data set is the first from the ground with a zero point and total fluxes.
    """
    k = reference_set(event)
    if event.data[k].difference:
        raise InputError(
            f"{event.data[k].name!r} holds difference fluxes, whose blend cannot be zero: "
            "add a ground data set of total fluxes"
        )
    return replace(
        event, data=(*event.data[:k], replace(event.data[k], blend=0.0), *event.data[k + 1 :])
    )


def flux_errors(
    solution: Any, epochs: Epochs, k: int, model: LensModel = SINGLE
) -> tuple[float, float]:
    """The errors of data set `k`'s source and blend flux under a solution of any lens `model`.

    They include those of the parameters.
    """
    own = pose(epochs.select(epochs.data_set == k))
    x = model.to_search(solution.parameters)
    A, slopes = model.slopes(x, own.epochs)
    fluxes = solve_fluxes(A, own)
    if fluxes.precision[k] == 0:
        return np.inf, np.inf
    by_parameter = model.axes(solution.free) @ np.linalg.inv(model.natural_jacobian(x)).T
    change = solution.source_flux[k] * by_parameter @ slopes
    mean, precision = fluxes.mean[k], fluxes.precision[k]
    source = change @ (own.weight * (A - mean)) / precision
    source_error = np.sqrt(1 / precision + source @ solution.covariance @ source)
    if not np.isnan(epochs.blend[k]):
        return float(source_error), 0.0
    blend = change @ own.weight / own.weight.sum() - mean * source
    variance = 1 / own.weight.sum() + mean**2 / precision + blend @ solution.covariance @ blend
    return float(source_error), float(np.sqrt(variance))


@dataclass(frozen=True, eq=False)
class Rescaled:
    """Every point of one data set, masked ones too, in the reference data set's flux."""

    curve: LightCurve
    used: Bools
    flux: Floats  # NaN if the data set has no source flux to scale by
    error: Floats  # positive; with the data set's error scale
    model: Floats
    sigmas: Floats  # (data - model) / error in the data set's own flux: the terms of χ²

    @property
    def time(self) -> Floats:
        return self.curve.time

    @property
    def residual(self) -> Floats:
        return self.flux - self.model


def reference_flux(fit: Fit, solution: Solution, magnification: Floats) -> Floats:
    """The flux that the reference data set would show at each magnification."""
    k = reference_set(fit.event)
    return solution.source_flux[k] * magnification + solution.blend_flux[k]


def rescale(fit: Fit, solution: Solution) -> tuple[Rescaled, ...]:
    """Each data set as F' = (Fs_ref / Fs) (F - Fb) + Fb_ref (Zhu et al. 2017, Section 5.1)."""
    reference = solution.source_flux[reference_set(fit.event)]
    rescaled = []
    for curve, scale, source, blend in zip(
        fit.event.data, fit.error_scales, solution.source_flux, solution.blend_flux, strict=True
    ):
        A = fit.magnification(
            solution, curve.time, curve.observer, limb_darkening=curve.limb_darkening
        )
        model, error = reference_flux(fit, solution, A), scale * curve.error
        excess = curve.flux - source * A - blend
        gain = reference / source if source else np.nan
        rescaled.append(
            Rescaled(
                curve, curve.used, model + gain * excess, abs(gain) * error, model, excess / error
            )
        )
    return tuple(rescaled)
