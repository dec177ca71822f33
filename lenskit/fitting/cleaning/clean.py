"""One pass of cleaning, given the residuals of any lens model."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lenskit.fitting.cleaning.departures import Departure, find_departures, most_shared_noise
from lenskit.fitting.cleaning.frames import (
    BAD_NIGHT,
    OUTLIER,
    POOR,
    POOR_SIGMAS,
    frame_trend,
    is_cleaned,
    with_dropped,
)
from lenskit.fitting.cleaning.noise import isolated_outliers, robust_scales
from lenskit.fitting.engine.epochs import Epochs
from lenskit.observations.event import Event
from lenskit.observations.lightcurve import LightCurve
from lenskit.types import Bools, Floats

NIGHT = 0.5  # days
BASELINE = 0.01  # A - 1 at u = 3.5, beyond which a planet seldom shows
NEAR_PEAK = 3.0  # a magnification at which a few odd points are likelier a planet than a fault
HIGH_MAGNIFICATION = 20.0  # and one at which even a single odd point may be
SHORTEST_SPIKE = 0.02  # days in which the smallest sources cross a caustic
MIN_ANOMALY = 5.5  # the significance from which a departure counts
MAX_MARGIN = 2.0  # days beside an anomaly in which nothing is dropped


class Cleaned(NamedTuple):
    """The outcome of `clean`."""

    event: Event  # with `dropped` filled in
    scales: Floats  # on each data set's errors, not inflated by the departures
    departures: list[Departure]  # among the points that are kept, the most significant first
    corrected: Floats  # the residuals that they were found in, with poor frames weighted down


def is_baseline(magnification: Floats) -> Bools:
    """Which epochs are hardly magnified, both outright and beside the peak."""
    return magnification - 1 < BASELINE * min(magnification.max() - 1, 1)


def _frame_trends(
    event: Event, epochs: Epochs, sigmas: Floats
) -> tuple[Floats, Floats, dict[str, Bools]]:
    """The residuals' offset and scatter with seeing and sky, and the frames where those matter."""
    offsets, scatters = np.zeros(len(sigmas)), np.ones(len(sigmas))
    poor = {why: np.zeros(len(sigmas), dtype=bool) for why in POOR.values()}
    for k, curve in enumerate(event.data):
        span = epochs.span(k)
        for key in filter(curve.frames.__contains__, POOR) if epochs.counts[k] else ():
            quality = curve.frames[key][curve.used]
            offset, scatter = frame_trend(quality, (sigmas - offsets)[span] / scatters[span])
            offsets[span] += offset * scatters[span]
            scatters[span] *= scatter
            ordinary = (np.hypot(offset, scatter) < POOR_SIGMAS) & np.isfinite(quality)
            poor[POOR[key]][span] = quality > (
                quality[ordinary].max() if ordinary.any() else np.inf
            )
    return offsets, scatters, poor


def _blur(curve: LightCurve) -> Floats:
    """Each used frame's seeing over the median, where it is worse than that.

    Such frames go wrong far more often than their scatter suggests, so they are weaker evidence.
    """
    seeing = curve.frames.get("seeing", np.zeros(len(curve.time)))[curve.used]
    known = seeing[seeing > 0]
    return np.fmax(seeing / np.median(known), 1) if len(known) else np.ones(len(seeing))


def allowing_for_frames(event: Event, epochs: Epochs, sigmas: Floats) -> Epochs:
    """`epochs` as `clean` judges them, given a model's residuals: poor frames count for less."""
    scales = robust_scales(epochs, sigmas)[epochs.data_set]
    offsets, scatters, _ = _frame_trends(event, epochs, sigmas / scales)
    blur = np.concatenate([_blur(curve) for curve in event.data])
    flux = epochs.flux - offsets * scales * epochs.error
    return epochs._replace(flux=flux, error=epochs.error * scatters * blur)


def _outliers(epochs: Epochs, sigmas: Floats, magnification: Floats) -> Bools:
    """The isolated outliers, but for those on the peak that a planet may well have caused.

    There a caustic can lift one point only, and so few points fix the model that it may pass
    through the middle of a short anomaly.
    """
    outliers, size = isolated_outliers(epochs, sigmas), abs(sigmas)
    satellite = epochs.satellite[epochs.data_set]
    for i in np.flatnonzero(outliers & (magnification > NEAR_PEAK)):
        others = (satellite == satellite[i]) & (np.arange(len(size)) != i)
        delay = epochs.time[others] - epochs.time[i]
        supported = (size[others][abs(delay) < NIGHT / 2] > max(4, size[i] / 30)).any()
        close = delay[abs(delay) < SHORTEST_SPIKE]
        refuted = (close <= 0).any() and (close >= 0).any()
        outliers[i] = not supported and (refuted or magnification[i] < HIGH_MAGNIFICATION)
    return outliers


def clean(event: Event, epochs: Epochs, sigmas: Floats, magnification: Floats) -> Cleaned:
    """Drop poor frames, isolated outliers and bad nights, but nothing in an anomaly.

    Parameters
    ----------
    event
        As `drop_bad_frames` returns it.
    epochs
        All its used points, with the errors as reported.
    sigmas
        (data - model) / error at each, from a fit that outliers did not pull.
    magnification
        That model's, at each.
    """
    k = epochs.data_set
    scales = robust_scales(epochs, sigmas)
    offsets, scatters, reasons = _frame_trends(event, epochs, sigmas / scales[k])
    corrected = (sigmas / scales[k] - offsets) / scatters
    reasons[OUTLIER] = _outliers(epochs, corrected, magnification)
    reasons[BAD_NIGHT] = np.zeros(len(k), dtype=bool)
    may_drop = np.array([is_cleaned(event, curve) for curve in event.data])[k]
    on_earth = np.array([not curve.is_satellite for curve in event.data])[k]

    departures, anomalous = [], np.zeros(len(k), dtype=bool)
    corrected /= np.concatenate([_blur(curve) for curve in event.data])
    supported = np.where(reasons[OUTLIER], 0, corrected)
    for departure in find_departures(epochs, supported, MIN_ANOMALY, most_shared_noise(event)):
        inside, length = departure.covers(epochs), departure.stop - departure.start
        showing = inside & np.isin(k, departure.data_sets)
        at_baseline = is_baseline(magnification)[inside].all()
        one_night = departure.sites == 1 and length < NIGHT and (on_earth & may_drop)[showing].all()
        if at_baseline and one_night:
            night = abs(epochs.time - (departure.start + departure.stop) / 2) < NIGHT / 2
            reasons[BAD_NIGHT] |= night & np.isin(k, departure.data_sets)
            continue
        departures.append(departure)
        anomalous |= inside
        if not at_baseline:
            margin = np.clip(length, NIGHT, MAX_MARGIN)
            around = replace(
                departure, start=departure.start - margin, stop=departure.stop + margin
            )
            # Poor frames beside it would only add noise, but an outlier there may be part of it.
            may_drop &= ~inside & ~(around.covers(epochs) & reasons[OUTLIER])

    reasons = {why: which & may_drop for why, which in reasons.items()}
    kept = ~np.any(list(reasons.values()), axis=0)
    if departures or not kept.all():
        scales = robust_scales(epochs.select(kept), sigmas[kept], ~anomalous[kept])
    data = (
        with_dropped(curve, {why: which[epochs.span(j)] for why, which in reasons.items()})
        for j, curve in enumerate(event.data)
    )
    return Cleaned(replace(event, data=tuple(data)), scales, departures, corrected)
