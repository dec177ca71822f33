"""``lenskit lens``: the lens's distance and mass, from an event or a table of solutions."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import Any

from lenskit.binaries.masses import planet_posterior
from lenskit.catalogue import load_event
from lenskit.cli.fit import add_fit_options, fitted
from lenskit.cli.output import add_out
from lenskit.cli.report import Report, columns
from lenskit.cli.search import searched
from lenskit.constants import WEIGHTINGS
from lenskit.errors import InputError
from lenskit.fitting.fluxes import zero_blend
from lenskit.fitting.trust import trust_lines
from lenskit.galaxy.choice import event_model
from lenskit.galaxy.distribution import Distribution
from lenskit.galaxy.masses import MASS_FUNCTIONS
from lenskit.galaxy.model import GalacticModel
from lenskit.galaxy.posterior import lens_posterior
from lenskit.galaxy.priors import density_profile, motion_priors
from lenskit.galaxy.published import table_posteriors
from lenskit.galaxy.result import LensPosterior
from lenskit.galaxy.tail import parallax_tail_probability
from lenskit.observations.sky import galactic
from lenskit.types import Floats


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "event",
        metavar="EVENT|TABLE",
        help="a folder, an event.toml or a bundled event's name; or a table of published solutions",
    )
    parser.add_argument(
        "--weighting",
        choices=WEIGHTINGS,
        default="rich",
        help="rich: the paper's (default); none: without the Rich argument; "
        "full: the likelihood integrated against the event rate",
    )
    parser.add_argument(
        "--mass-function",
        choices=MASS_FUNCTIONS,
        help="wide runs from free-floating planets to black holes; default: the model's own",
    )
    parser.add_argument(
        "--model",
        metavar="NAME|FILE",
        help="the Galactic model: zhu2017 (default), koshimoto2021, or changes in a TOML file",
    )
    parser.add_argument("--coordinates", metavar='"RA DEC"', help="for a table that has none")
    parser.add_argument(
        "--priors",
        action="store_true",
        help="also give the model's density and its priors of v_hel and mu_rel towards the event",
    )
    parser.add_argument(
        "--planet",
        action="store_true",
        help="search for a planet, and give its host's mass and distance and its own mass",
    )
    add_fit_options(parser)
    add_out(parser)


def run(options: argparse.Namespace) -> Report:
    path = Path(options.event)
    is_table = path.is_file() and path.suffix.casefold() != ".toml"
    return (_from_table if is_table else _from_event)(options)


def _from_table(options: argparse.Namespace) -> Report:
    for key in ("priors", "planet", "mcmc", "zero_blend", "inflate_errors"):
        if getattr(options, key):
            raise InputError(f"--{key.replace('_', '-')} is for an event, not a table: remove it")
    posteriors = table_posteriors(
        options.event,
        coordinates=options.coordinates,
        weighting=options.weighting,
        mass_function=options.mass_function,
        model=options.model,
    )
    events = [_data(posterior) for posterior in posteriors.values()]
    text = "\n\n".join(_text(posterior, {}) for posterior in posteriors.values())
    return Report(text, {**(events[0] if len(events) == 1 else {}), "events": events}, posteriors)


def _from_event(options: argparse.Namespace) -> Report:
    if options.coordinates:
        raise InputError("--coordinates is for a table: an event has its own, in event.toml")
    if options.planet:
        return _with_planet(options)
    fit = fitted(options)
    model = event_model(fit, options.model, options.mass_function)
    posterior = lens_posterior(fit, weighting=options.weighting, model=model)
    tails = {} if fit.trust == "bad" else parallax_tail_probability(fit, model=model)
    data = _data(posterior) | {"parallax_tail_probability": tails, "fit_warnings": fit.warnings}
    warnings = (f"Warning: {one}" for one in fit.warnings.values() if one not in fit.trust_reasons)
    text = "\n".join(filter(None, [_text(posterior, tails), *warnings, fit.event.note]))
    if not options.priors:
        return Report(text, data, posterior)
    priors = _priors(*galactic(fit.event.ra, fit.event.dec), model)
    return Report(f"{text}\n\n{priors.text}", {**data, **priors.data}, posterior)


def _with_planet(options: argparse.Namespace) -> Report:
    if options.priors or options.inflate_errors:
        raise InputError("--priors and --inflate-errors do not go with --planet: remove one")
    event = load_event(options.event)
    found = searched(zero_blend(event) if options.zero_blend else event, options)
    planet = planet_posterior(
        found, weighting=options.weighting, mass_function=options.mass_function, model=options.model
    )
    data = _data(planet.host) | {"search_verdict": found.verdict}
    for name in ("planet_mass", "separation"):
        data[name] = getattr(planet, name) and getattr(planet, name).summary()
    text = _text(planet.host, {}, planet.table())
    remarks = "\n".join(filter(None, [*found.lead(), event.note]))
    return Report(f"{text}\n\n{remarks}", data, planet)


def _priors(l: float, b: float, model: GalacticModel) -> Report:
    density, motions = density_profile(l, b, model=model), motion_priors(l, b, model=model)
    stars = [
        (f"{distance:g}", f"{bulge:.3g}", f"{disk:.3g}")
        for distance, bulge, disk in zip(density.distance, density.bulge, density.disk, strict=True)
        if round(distance, 6).is_integer()
    ]

    def interval(grid: Floats, density: Floats, *, per_dex: bool) -> str:
        prior = Distribution(grid, {"": density}, per_dex)
        return f"{prior.median:.1f} ({prior.p16:.1f} to {prior.p84:.1f})"

    speeds = [
        (
            f"{DL:g}",
            interval(motions.v_hel, motions.v_hel_density[k], per_dex=True),
            interval(motions.mu_rel, motions.mu_rel_density[k], per_dex=False),
        )
        for k, DL in enumerate(motions.DL)
    ]
    blocks = [
        f"The Galactic model towards (l, b) = ({l:.2f}°, {b:.2f}°)",
        columns(("distance (kpc)", "bulge (pc⁻³)", "disk (pc⁻³)"), stars),
        columns(("D_L (kpc)", "v_hel (km/s)", "mu_rel (mas/yr)"), speeds),
        f"These are medians and 68% intervals, for a source at {motions.DS:g} kpc.",
    ]
    data = {"density_profile": asdict(density), "motion_priors": asdict(motions)}
    return Report("\n\n".join(blocks), data)


def _data(posterior: LensPosterior) -> dict[str, Any]:
    data: dict[str, Any] = {
        name: getattr(posterior, name)
        for name in (
            *("trust", "trust_reasons", "rests_on", "prior_overlap", "kinds"),
            *("name", "weighting", "mass_function", "supported", "included", "verdict", "weights"),
            *("factors", "bulge_probability", "D83_limit", "theta_star_assumed", "warnings"),
        )
    }
    for name in ("D83", "DL", "mass"):
        distribution = getattr(posterior, name)
        data[name] = distribution.summary() if distribution else None
    data["model"] = posterior.model and posterior.model.name
    return data | {"direct": {label: asdict(one) for label, one in posterior.direct.items()}}


def _text(posterior: LensPosterior, tails: dict[str, float], table: Any = None) -> str:
    opening = trust_lines(posterior.trust, posterior.trust_reasons)
    blocks = ["\n".join(opening), posterior.title]
    if posterior.supported:
        header = ["solution", "weight", "χ² factor", "Rich factor", "Galactic prior", "P(bulge)"]
        rows = [
            [
                label,
                f"{weight:.4f}",
                *(f"{factor:.3g}" for factor in posterior.factors[label].values()),
                f"{posterior.bulge_by_solution[label]:.2f}"
                if label in posterior.companions
                else "-",
                *([f"{tails[label]:.2g}"] if tails else []),
            ]
            for label, weight in posterior.weights.items()
        ]
        blocks += [
            columns(*(table or posterior.table())),
            columns(header + ["P(larger piE)"] * bool(tails), rows),
        ]
    warnings = [f"Warning: {sentence}" for sentence in posterior.lesser_warnings()]
    notes = [note for note in posterior.notes() if note not in opening]
    return "\n\n".join([*blocks, "\n".join([*notes, *warnings])])
