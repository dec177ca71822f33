"""The tables of one event's results, as ECSV with units."""

from typing import Any

import numpy as np

from lenskit.fitting.fluxes import reference_set, rescale
from lenskit.fitting.solution import Fit, Solution
from lenskit.galaxy.result import LensPosterior
from lenskit.observations.lightcurve import LightCurve
from lenskit.planets.results import Chi2Map, Sensitivity
from lenskit.results.ecsv import Columns, ecsv
from lenskit.results.event_latex import solutions_latex
from lenskit.results.photometry import photometry_columns

POSTERIOR_SAMPLES = 10_000
_PARAMETERS = {"t0": "d", "u0": "", "tE": "d", "piEN": "", "piEE": "", "rho": ""}
LIMITS = "the parameters that ran into a limit of the search; their own columns are empty"
_QUANTITIES = {"D83": "kpc", "DL": "kpc", "mass": "solMass"}


def fit_files(fit: Fit, solution: Solution) -> dict[str, bytes]:
    """All solutions and their MCMC samples, and the light curve under one of them."""
    meta = {"event": fit.event.title, "t0_par": float(fit.t0_par)} | _trust(fit)
    reference = fit.event.data[reference_set(fit.event)]
    scale = {"flux_scale_of": reference.name, "zero_point": reference.zero_point}
    files = {
        "solutions.ecsv": ecsv(_solutions(fit.solutions), meta | {"absent": list(fit.absent)}),
        "solutions.tex": solutions_latex(fit).encode(),
        "fluxes.ecsv": ecsv(photometry_columns(fit), meta),
        "light_curve.ecsv": ecsv(
            _light_curve(fit, solution),
            meta | scale | {"solution": solution.label, "dropped": fit.dropped},
        ),
    }
    for one in fit.solutions:
        if one.samples is not None:
            chain: Columns = {
                name: (one.samples[:, k], _PARAMETERS[name]) for k, name in enumerate(one.free)
            }
            files[f"mcmc_{label_in_file_name(one.label)}.ecsv"] = ecsv(
                chain, meta | {"solution": one.label}
            )
    return files


def _trust(result: Fit | LensPosterior) -> dict[str, Any]:
    return {"trust": result.trust, "trust_reasons": list(result.trust_reasons)}


def limited(solution: Solution) -> set[str]:
    """The quantities that have no value, because the fit ran into a limit of the search."""
    names = set(solution.limits) | ({"piEN", "piEE"} if "piE" in solution.limits else set())
    return names | ({"v_hel", "v_hel_covariance", "tE_hel"} if names & {"tE", "piE"} else set())


def limits_text(solution: Solution) -> str:
    """Such as ``"tE > 140; u0 > 5"``."""
    return "; ".join(f"{name} {solution.text(name)}" for name in solution.limits)


def label_in_file_name(label: str) -> str:
    """A solution's label for a file name: ``(+,-)`` is ``plus_minus``."""
    return label.strip("()").replace("+", "plus").replace("-", "minus").replace(",", "_")


def _solutions(solutions: tuple[Solution, ...]) -> Columns:
    def each(name: str) -> list[Any]:
        values = [np.nan if (value := getattr(one, name)) is None else value for one in solutions]
        pairs = zip(solutions, values, strict=True)
        return [value * np.nan if name in limited(one) else value for one, value in pairs]

    columns: Columns = {name: (each(name), "") for name in ("label", "chi2", "delta_chi2")}
    for name, unit in _PARAMETERS.items():
        columns[name] = each(name), unit
        errors = [one.errors.get(name, np.nan) for one in solutions]
        columns[f"{name}_error"] = np.where(np.isnan(each(name)), np.nan, errors), unit
    columns["rho_limit"] = each("rho_limit"), ""
    velocity, covariance = np.array(each("v_hel")), np.array(each("v_hel_covariance"))
    for k, axis in enumerate("NE"):
        columns[f"v_hel_{axis}"] = velocity[:, k], "km/s"
        columns[f"v_hel_{axis}_error"] = np.sqrt(covariance[:, k, k]), "km/s"
    columns["v_hel_covariance"] = covariance[:, 0, 1], "km2/s2"
    columns["tE_hel"] = each("tE_hel"), "d"
    columns["limits"] = [limits_text(one) for one in solutions], "", LIMITS
    return columns


def _light_curve(fit: Fit, solution: Solution) -> Columns:
    sets = rescale(fit, solution)
    columns: Columns = {
        "data_set": (np.concatenate([[one.curve.name] * len(one.time) for one in sets]), "")
    }
    for name in ("time", "flux", "error", "model", "sigmas", "used"):
        values = np.concatenate([getattr(one, name) for one in sets])
        columns[name] = values, "d" if name == "time" else ""
    reasons = np.concatenate([unused_reasons(one.curve) for one in sets]).astype(str)
    columns["reason"] = reasons, "", "why the point is not used"
    return columns


def unused_reasons(curve: LightCurve) -> np.ndarray:
    reasons = np.where(curve.masked, "masked", "").astype(object)
    for reason, points in curve.dropped.items():
        reasons[points] = reason
    return reasons


def lens_files(posterior: LensPosterior) -> dict[str, bytes]:
    """The posterior's summary, weights, densities and samples. None of them without support."""
    if not posterior.supported:
        return {}
    meta = {key: getattr(posterior, key) for key in ("weighting", "mass_function", "verdict")}
    meta |= {"event": posterior.name, "model": posterior.model and posterior.model.name}
    meta |= _trust(posterior)
    summary: Columns = {"included": ([posterior.included], "")}
    tables: dict[str, Columns] = {"lens": summary}
    for name, unit in _QUANTITIES.items():
        distribution = getattr(posterior, name)
        summary |= {f"{name}_{key}": ([v], unit) for key, v in distribution.summary().items()}
        per = "1/dex" if distribution.per_dex else "1/kpc"
        parts = {
            f"density_{label_in_file_name(k)}": (v, per)
            for k, v in distribution.by_solution.items()
        }
        tables[f"posterior_{name}"] = {
            name: (distribution.grid, unit),
            "density": (distribution.density, per),
            **parts,
        }
    for kind, share in posterior.kinds.items():
        summary[f"{kind.replace(' ', '_')}_probability"] = [share], ""
    summary["bulge_probability"] = [posterior.bulge_probability or 0.0], ""
    labels = list(posterior.weights)
    tables["weights"] = {"label": (labels, ""), "weight": (list(posterior.weights.values()), "")}
    for factor in ("chi2", "rich", "prior"):
        values = [posterior.factors.get(label, {}).get(factor, np.nan) for label in labels]
        tables["weights"][f"{factor}_factor"] = values, ""
    samples = posterior.sample(POSTERIOR_SAMPLES, np.random.default_rng(0))
    units = _QUANTITIES | {"DS": "kpc"}
    tables["posterior_samples"] = {k: (v, units.get(k, "")) for k, v in samples.items()}
    return {f"{name}.ecsv": ecsv(columns, meta) for name, columns in tables.items()}


def map_files(result: Sensitivity | Chi2Map) -> dict[str, bytes]:
    meta = {"event": result.name, "solution": result.label, "failed": int(result.failed)}
    meta |= {"rho": float(result.rho), "rho_origin": result.rho_origin}
    if isinstance(result, Sensitivity):
        q, s = np.meshgrid(result.q, result.s, indexing="ij")
        meta["angles"] = len(result.alpha)
        return {
            "S.ecsv": ecsv({"q": (q, ""), "s": (s, ""), "S": (result.S, "")}, meta),
            "S_q.ecsv": ecsv({"q": (result.q, ""), "S_q": (result.S_q, "dex")}, meta),
        }
    x, y = np.meshgrid(result.x, result.y)
    columns: Columns = {"x": (x, ""), "y": (y, "")}
    for name in ("chi2", "lower_bound", "detected", "vetoed"):
        columns[name] = getattr(result, name), ""
    return {"chi2.ecsv": ecsv(columns, meta | {"q": float(result.q), "unit": "Einstein radii"})}
