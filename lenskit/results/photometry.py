"""Each data set's source and blend under a solution, as fluxes and as magnitudes."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

from lenskit.binaries.model import BINARY
from lenskit.binaries.result import BinarySolution, Search
from lenskit.constants import LN_PER_MAGNITUDE
from lenskit.display import with_error
from lenskit.fitting.engine.epochs import pack
from lenskit.fitting.fluxes import flux_errors, has_true_blend
from lenskit.fitting.single.model import SINGLE
from lenskit.fitting.solution import Fit, Solution
from lenskit.results.ecsv import Columns

QUANTITIES = ("source_flux", "blend_flux", "source_magnitude", "blend_magnitude")
MIN_DETECTION = 2.0  # errors above zero; a fainter flux is given no magnitude
Solutions = Sequence[Solution | BinarySolution]


def photometry(result: Fit | Search, solutions: Solutions) -> list[dict[str, Any]]:
    """A row for each solution and fitted data set: `QUANTITIES` and their errors, or NaN.

    A magnitude needs a zero point, and the blend's needs total fluxes from the ground too.
    """
    rows, model = [], SINGLE if isinstance(result, Fit) else BINARY
    epochs = pack(result.event, result.t0_par, result.error_scales)
    for solution, (k, curve) in product(solutions, enumerate(result.event.data)):
        if not curve.used.any():
            continue
        row: dict[str, Any] = {"solution": solution.label, "data_set": curve.name}
        fluxes = solution.source_flux[k], solution.blend_flux[k]
        errors = flux_errors(solution, epochs, k, model)
        for part, flux, error in zip(("source", "blend"), fluxes, errors, strict=True):
            if solution.limits.keys() & {"tE", "u0"}:  # the fluxes then follow the limit
                flux = error = math.nan
            row |= {f"{part}_flux": flux, f"{part}_flux_error": error}
            row |= {f"{part}_magnitude": math.nan, f"{part}_magnitude_error": math.nan}
            is_starlight = part == "source" or has_true_blend(curve)
            if curve.zero_point is not None and is_starlight and flux > MIN_DETECTION * error:
                row[f"{part}_magnitude"] = curve.zero_point - 2.5 * math.log10(flux)
                row[f"{part}_magnitude_error"] = error / flux / LN_PER_MAGNITUDE
        rows.append(row)
    return rows


def cell(row: dict[str, Any], name: str) -> str:
    """One of `QUANTITIES` with its error; "" if it has no value."""
    return "" if math.isnan(row[name]) else with_error(row[name], row[f"{name}_error"])


def photometry_rows(result: Fit | Search, solutions: Solutions) -> list[list[str]]:
    """Further rows for a table that has a column for each of the `solutions`."""
    rows = photometry(result, solutions)
    sets = len(rows) // len(solutions)
    return [
        [f"{rows[k]['data_set']} {name.replace('_', ' ')}", *cells]
        for k, name in product(range(sets), QUANTITIES)
        if any(cells := [cell(row, name) for row in rows[k::sets]])
    ]


def photometry_table(search: Search, solution: BinarySolution) -> tuple[list[str], list[list[str]]]:
    """One solution's header, and a row for each data set."""
    rows = photometry(search, [solution])
    names = [name for name in QUANTITIES if any(cell(row, name) for row in rows)]
    header = [f"under {solution.label}", *(name.replace("_", " ") for name in names)]
    return header, [[row["data_set"], *(cell(row, name) for name in names)] for row in rows]


def photometry_columns(result: Fit | Search) -> Columns:
    """All the solutions' rows, for a file."""
    rows = photometry(result, result.solutions)
    return {
        name: ([row[name] for row in rows], "mag" if "magnitude" in name else "")
        for name in rows[0]
    }
