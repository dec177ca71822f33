"""``lenskit fit``: an event's single-lens solutions."""

import argparse
from dataclasses import asdict
from typing import Any

from lenskit.catalogue import load_event
from lenskit.cli.output import add_out
from lenskit.cli.report import Report, columns
from lenskit.fitting.checks.systematics import check_systematics, inflate_errors
from lenskit.fitting.fluxes import zero_blend
from lenskit.fitting.solution import Fit, Solution, solution_table
from lenskit.fitting.trust import trust_lines
from lenskit.observations.event import Event
from lenskit.results.cached import cached_fit
from lenskit.results.mulens import to_mulensmodel
from lenskit.results.photometry import photometry_rows


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("event", help="a folder, an event.toml, or the name of a bundled event")
    parser.add_argument(
        "--systematics", action="store_true", help="check the satellite's photometry for trends"
    )
    add_fit_options(parser)
    add_out(parser)


def add_fit_options(parser: argparse.ArgumentParser) -> None:
    """The options that `fitted` reads."""
    parser.add_argument("--mcmc", action="store_true", help="take the errors from emcee")
    parser.add_argument("--seed", type=int, default=0, help="of the MCMC (default: 0)")
    parser.add_argument(
        "--zero-blend", action="store_true", help="fix the reference data set's blend at zero"
    )
    parser.add_argument(
        "--inflate-errors",
        action="store_true",
        help="enlarge the satellite's errors for correlated noise, and fit again",
    )


def fitted(options: argparse.Namespace) -> Fit:
    event = load_event(options.event)
    if options.zero_blend:
        event = zero_blend(event)
    if options.inflate_errors:
        event = inflate_errors(cached_fit(event))
    return cached_fit(event, mcmc=options.mcmc, seed=options.seed)


def _reading_notes(event: Event) -> list[str]:
    """What was assumed of the files and dropped from them, each said once."""
    names: dict[str, list[str]] = {}
    for curve in event.data:
        for note in curve.notes:
            names.setdefault(note, []).append(curve.name)
    return [
        f"{'All data sets' if 1 < len(sets) == len(event.data) else ', '.join(sets)}: {note}"
        for note, sets in names.items()
    ]


def _solution(result: Fit, solution: Solution) -> dict[str, Any]:
    names = ("label", "chi2", "delta_chi2", "t0", "u0", "tE", "piEN", "piEE", "rho", "rho_limit")
    data_sets = [curve.name for curve in result.event.data]
    return {name: getattr(solution, name) for name in names} | {
        "v_hel_N": solution.v_hel[0],
        "v_hel_E": solution.v_hel[1],
        "v_hel_covariance": solution.v_hel_covariance,
        "tE_hel": solution.tE_hel,
        "errors": solution.errors,
        "limits": solution.limits,
        "free": solution.free,
        "covariance": solution.covariance,
        "source_flux": dict(zip(data_sets, solution.source_flux, strict=True)),
        "blend_flux": dict(zip(data_sets, solution.blend_flux, strict=True)),
        "chain_length": solution.chain_length,
        "mulensmodel": to_mulensmodel(result, solution.label),
    }


def _departure(result: Fit) -> dict[str, Any] | None:
    if result.departure is None:
        return None
    names = [result.event.data[k].name for k in result.departure.data_sets]
    return asdict(result.departure) | {"data_sets": names}


def _dropped(event: Event) -> dict[str, dict[str, Any]]:
    """The HJD of each dropped point, by data set and reason."""
    return {
        curve.name: {reason: curve.time[points] for reason, points in curve.dropped.items()}
        for curve in event.data
    }


def _fit(result: Fit) -> Report:
    event = result.event
    names = (
        *("t0_par", "absent", "parallax_measured", "source_magnitude", "source_colour"),
        *("colour_constraint", "theta_star", "theta_star_error", "theta_star_origin"),
    )
    scales = zip(event.data, result.error_scales, strict=True)
    data = {
        "name": event.title,
        "trust": result.trust,
        "trust_reasons": result.trust_reasons,
        "departure": _departure(result),
        "note": event.note,
        "solutions": [_solution(result, solution) for solution in result.solutions],
        "points": len(result.epochs.time),
        "dropped": _dropped(event),
        "error_scales": {curve.name: scale for curve, scale in scales},
        **{name: getattr(result, name) for name in names},
        "warnings": result.warnings,
        "data_notes": {curve.name: curve.notes for curve in event.data},
    }
    header, rows = solution_table(result.solutions)
    blocks = [
        trust_lines(result.trust, result.trust_reasons),
        [event.title, event.note, event.credit],
        _reading_notes(event),
        [columns(header, rows + photometry_rows(result, result.solutions))],
        result.notes(),
    ]
    return Report(
        "\n\n".join("\n".join(filter(None, block)) for block in blocks if block), data, result
    )


def _systematics(result: Fit) -> Report:
    from lenskit.galaxy.tail import parallax_tail_probability

    checks, tail = check_systematics(result), parallax_tail_probability(result)
    rows = checks.rows + [
        (f"prior chance of so large a piE, {label}", f"{chance:.2g}")
        for label, chance in tail.items()
    ]
    table = columns((f"systematics of {checks.label}", ""), rows)
    extra = {"flagged": checks.flagged, "verdict": checks.verdict, "prior_probability": tail}
    return Report(f"{table}\n{checks.verdict}", asdict(checks) | extra)


def run(options: argparse.Namespace) -> Report:
    result = fitted(options)
    report = _fit(result)
    if not options.systematics:
        return report
    checks = _systematics(result)
    return Report(
        f"{report.text}\n\n{checks.text}", {**report.data, "systematics": checks.data}, result
    )
