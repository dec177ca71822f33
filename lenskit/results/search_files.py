"""The tables of a search and of a planet's mass, as ECSV with units."""

import numpy as np

from lenskit.binaries.curves import chosen_model, points
from lenskit.binaries.masses import PlanetPosterior
from lenskit.binaries.model import NAMES
from lenskit.binaries.result import Search
from lenskit.results.ecsv import Columns, ecsv
from lenskit.results.event_files import lens_files, unused_reasons
from lenskit.results.event_latex import search_latex
from lenskit.results.photometry import photometry_columns

UNITS = {"t0": "d", "tE": "d", "alpha": "deg"}


def search_files(search: Search) -> dict[str, bytes]:
    """The solutions, any samples, and every point under the model that the verdict names."""
    meta = {"event": search.event.title, "t0_par": search.t0_par, "verdict": search.verdict}
    meta |= {"reasons": list(search.reasons), "doubts": list(search.doubts)}  # type: ignore[dict-item]
    tables = {"light_curve": _light_curve(search)} if search.single_lens else {}
    if search.solutions:
        tables |= {"solutions": _solutions(search), "fluxes": photometry_columns(search)}
    for n, one in enumerate(search.solutions, 1):
        if one.samples is not None:
            columns = zip(one.free, one.samples.T, strict=True)
            tables[f"mcmc_{n}"] = {name: (values, UNITS.get(name, "")) for name, values in columns}
    files = {f"{name}.ecsv": ecsv(columns, meta) for name, columns in tables.items()}
    return files | ({"solutions.tex": search_latex(search).encode()} if search.table()[1] else {})


def _solutions(search: Search) -> Columns:
    found = search.solutions
    columns: Columns = {
        name: ([getattr(one, name) for one in found], "")
        for name in ("label", "chi2", "delta_chi2")
    }
    for name in filter(search.best.free.__contains__, NAMES):
        columns[name] = [getattr(one, name) for one in found], UNITS.get(name, "")
        errors = [np.nan if name in one.limits else one.errors[name] for one in found]
        columns[f"{name}_error"] = errors, UNITS.get(name, "")
    limits = ["; ".join(f"{name} {one.text(name)}" for name in one.limits) for one in found]
    columns["limits"] = limits, "", "the parameters that are only bounded; they have no error"
    return columns


def _light_curve(search: Search) -> Columns:
    model, data = chosen_model(search), search.event.data
    sets = [points(search, model, k) for k in range(len(data))]
    columns: Columns = {
        "data_set": (np.concatenate([[curve.name] * len(curve.time) for curve in data]), ""),
        "time": (np.concatenate([curve.time for curve in data]), "d"),
    }
    for name in ("magnification", "error", "model", "sigmas"):
        columns[name] = np.concatenate([getattr(one, name) for one in sets]), ""
    columns["used"] = np.concatenate([curve.used for curve in data]), ""
    reasons = np.concatenate([unused_reasons(curve) for curve in data]).astype(str)
    columns["reason"] = reasons, "", "why the point is not used"
    return columns


def planet_files(planet: PlanetPosterior) -> dict[str, bytes]:
    """The host's tables, and the summary of the planet."""
    if planet.planet_mass is None or planet.separation is None:
        return {}
    columns: Columns = {
        f"{name}_{key}": ([value], unit)
        for name, unit in (("planet_mass", "earthMass"), ("separation", "AU"))
        for key, value in getattr(planet, name).summary().items()
    }
    meta = {"event": planet.host.name, "trust": planet.host.trust}
    return lens_files(planet.host) | {"planet.ecsv": ecsv(columns, meta)}
