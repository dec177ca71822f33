"""``lenskit search``: the planet, binary lens or binary source that is in an event's data."""

import argparse
from dataclasses import asdict
from typing import Any

from lenskit.binaries.model import NAMES
from lenskit.binaries.result import Alternative, BinarySolution, Search
from lenskit.catalogue import load_event
from lenskit.cli.output import add_out
from lenskit.cli.progress import progress_line
from lenskit.cli.report import Report, columns
from lenskit.observations.event import Event
from lenskit.planets.engine import thread_count
from lenskit.results.cached import cached_search
from lenskit.results.mulens import to_mulensmodel
from lenskit.results.photometry import photometry_table


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("event", help="a folder, an event.toml, or the name of a bundled event")
    parser.add_argument("--threads", type=int, metavar="N", help="default: one for each core")
    parser.add_argument("--mcmc", action="store_true", help="take the errors from emcee")
    parser.add_argument("--seed", type=int, default=0, help="of the MCMC (default: 0)")
    add_out(parser)


def searched(event: Event, options: argparse.Namespace) -> Search:
    threads = thread_count(getattr(options, "threads", None))
    with progress_line("per cent") as progress:
        return cached_search(
            event, mcmc=options.mcmc, seed=options.seed, threads=threads, progress=progress
        )


def _solution(found: Search, solution: BinarySolution) -> dict[str, Any]:
    names = [name for name in NAMES if name in solution.free]
    names += ["label", "chi2", "delta_chi2", "rho_limit", "limits", "errors", "free", "covariance"]
    data_sets = [curve.name for curve in found.event.data]
    return {name: getattr(solution, name) for name in [*names, "chain_length"]} | {
        "source_flux": dict(zip(data_sets, solution.source_flux, strict=True)),
        "blend_flux": dict(zip(data_sets, solution.blend_flux, strict=True)),
        "mulensmodel": to_mulensmodel(found, solution.label),
    }


def _alternative(model: Alternative | None, found: Search) -> dict[str, Any] | None:
    if model is None:
        return None
    behind = model.chi2 - found.best.chi2 if found.solutions else None
    return asdict(model) | {"delta_chi2": behind}


def run(options: argparse.Namespace) -> Report:
    found = searched(load_event(options.event), options)
    names = (
        *("verdict", "reasons", "doubts", "delta_chi2", "significance", "criterion"),
        *("confirmed_by", "anomaly", "degeneracies", "t0_par", "seconds"),
    )
    data = {"name": found.event.title} | {name: getattr(found, name) for name in names}
    scales = zip(found.event.data, found.error_scales, strict=True)
    data |= {
        "solutions": [_solution(found, solution) for solution in found.solutions],
        "single_lens": _alternative(found.single_lens, found),
        "binary_source": _alternative(found.binary_source, found),
        "error_scales": {curve.name: scale for curve, scale in scales},
    }
    header, rows = found.table()
    blocks = [
        found.lead(),
        [found.event.title, found.event.note, found.event.credit],
        [columns(header, rows)] if rows else [],
        [columns(*photometry_table(found, found.best))] if rows else [],
        [*found.notes(), f"The search took {found.seconds:.1f} s."],
    ]
    text = "\n\n".join("\n".join(filter(None, block)) for block in blocks if block)
    return Report(text, data, found)
