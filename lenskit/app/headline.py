"""Above every view: how far the event's answer can be trusted, and then the answer."""

from collections import Counter
from collections.abc import Sequence
from html import escape
from typing import ClassVar

import panel as pn
import param

from lenskit.app.controls import paragraphs
from lenskit.app.session import Session
from lenskit.binaries.masses import PlanetPosterior
from lenskit.binaries.result import Search
from lenskit.display import with_error
from lenskit.fitting.solution import Fit
from lenskit.fitting.trust import MEANINGS
from lenskit.galaxy.distribution import Distribution
from lenskit.galaxy.result import LensPosterior
from lenskit.observations.sky import format_coordinates
from lenskit.plots.symbols import in_html
from lenskit.population.record import Estimate
from lenskit.population.yields import EARTH_MASS, JUPITER_MASS

_OPEN_WARNINGS = 2  # the rest are folded away
_NO_MASS = {
    "binary source": "Two sources behind one lens explain the anomaly, so no planet is needed.",
    "unexplained": "No model of lenskit's fits these data, so it gives no mass or distance.",
}


class Headline(pn.reactive.ReactiveHTML):
    """Publishes its height as a CSS variable, so that the figures can leave room for it."""

    markup = param.List(["<h1>Opening…</h1>"])  # in a list, as Panel strips a string's attributes

    _template = """<div id="box" class="bounded"></div>"""
    _scripts: ClassVar = {
        "render": """
            self.markup()
            const style = document.documentElement.style
            const publish = () => style.setProperty("--headline", box.offsetHeight + "px")
            new ResizeObserver(() => requestAnimationFrame(publish)).observe(box)
        """,
        "markup": "box.innerHTML = data.markup[0]",
    }


def headline(session: Session) -> str:
    """The markup about the session's event."""
    event, fit, posterior = session.event, session.fit, session.posterior
    if event is None:
        return "<h1>Opening…</h1>"
    aside = f"{format_coordinates(event.ra, event.dec)} {session.origins.get(session.name, '')}"
    aside += " · edited in this tab" * bool(session.edits)
    title = f"<h1>{escape(event.title)}<small>{escape(aside)}</small></h1>"
    if fit is None or posterior is None:
        return title + paragraphs(["It has no fit yet."], "answer")
    if (found := session.discovery.found) and session.discovery.overturns_fit:
        return title + _discovery(session, found)
    trust, reasons = posterior.trust, posterior.trust_reasons
    lesser = [one for one in (fit.warnings | posterior.warnings).values() if one not in reasons]
    searched = (
        f"<p><b>The search finds no planet.</b> {in_html(' '.join(found.reasons))}</p>"
        if found
        else ""
    )
    return title + _verdict(
        trust,
        f"<b>Trust: {trust}.</b> {MEANINGS[trust]}",
        reasons,
        f'<p class="answer {trust}">{_lens(posterior)} {in_html(posterior.verdict)}</p>{searched}'
        + paragraphs([event.note], "note")
        + paragraphs([_dropped(fit)], "hint"),
        lesser,
    )


def _verdict(
    trust: str, verdict: str, reasons: Sequence[str], answer: str, lesser: Sequence[str] = ()
) -> str:
    """`verdict` and `answer` are markup, and the `reasons` and `lesser` warnings are text."""
    room = max(_OPEN_WARNINGS - len(reasons), 0)
    more = [*reasons[_OPEN_WARNINGS:], *lesser[room:]]
    folded = f"<details><summary>{len(more)} more</summary>{paragraphs(more, 'warning')}</details>"
    return (
        f'<div class="trust {trust}"><p>{verdict}</p>'
        f"{paragraphs(reasons[:_OPEN_WARNINGS], 'reason')}</div>{answer}"
        + paragraphs(lesser[:room], "warning")
        + folded * bool(more)
    )


def _discovery(session: Session, found: Search) -> str:
    """The search's verdict, in place of the single lens that it has ruled out."""
    planet = session.discovery.planet
    doubts = planet.host.trust_reasons if planet else found.doubts
    trust = "bad" if found.verdict == "unexplained" else "doubtful" if doubts else "good"
    answer = _NO_MASS.get(found.verdict) or (_system(found, planet) if planet else "&nbsp;")
    single = session.view in ("light-curve", "solutions", "lens")
    single |= session.view == "planets" and found.verdict != "planet"
    elsewhere = (
        "This view rests on the single lens, which is ruled out. The answer is under Search."
    )
    return _verdict(
        trust,
        f"<b>Verdict: {found.verdict}{', with doubts' * bool(found.doubts)}.</b> "
        + in_html(found.reasons[0]),
        doubts,
        f'<p class="answer {trust}">{answer}</p>'
        + paragraphs([found.event.note], "note")
        + paragraphs([elsewhere * single], "warning"),
    )


def _system(found: Search, planet: PlanetPosterior) -> str:
    host, mass, separation = planet.host, planet.planet_mass, planet.separation
    if not (mass and separation and host.mass and host.DL):
        return in_html(host.verdict)
    earths, unit = 1.0, "M⊕"
    if mass.median > 0.08 / EARTH_MASS:  # a star
        earths, unit = 1 / EARTH_MASS, "M☉"
    elif mass.median > 100:
        earths, unit = JUPITER_MASS / EARTH_MASS, "M_Jup"
    body = "A planet" if found.verdict == "planet" else "A companion"
    basis = ""
    if not host.parallax_measured:
        basis = f"These rest on only {', '.join(host.rests_on)} and the Galactic model."
    return (
        f"{body} of {_bold(mass, unit, earths)} lies {_bold(separation, 'AU')} on the sky from a "
        f"host of {_bold(host.mass, 'M☉')}, {_bold(host.DL, 'kpc')} away {_home(host)}."
        f' <span class="hint">{in_html(basis)}</span>'
    )


def _bold(distribution: Distribution, unit: str, per: float = 1) -> str:
    return f"<b>{estimate(distribution, per)} {in_html(unit)}</b>"


def _home(posterior: LensPosterior) -> str:
    bulge = posterior.bulge_probability or 0
    home, chance = ("bulge", bulge) if bulge > 0.5 else ("disk", 1 - bulge)
    odds = f"{chance:.0%}" if chance < 0.995 else "over 99%"
    return f"in the <b>{home}</b> ({odds} probable)"


def _dropped(fit: Fit) -> str:
    counts = sum(map(Counter, fit.dropped.values()), Counter[str]())
    reasons = ", ".join(f"{reason} {count:,}" for reason, count in counts.most_common())
    return f"Points dropped: {counts.total():,} ({reasons})." * bool(counts)


def _lens(posterior: LensPosterior) -> str:
    D83, mass = posterior.D83, posterior.mass
    if D83 is None or mass is None:
        return ""
    lens = "The lens"
    if not posterior.parallax_measured:
        lens = f"From only {', '.join(posterior.rests_on)} and the Galactic model, the lens"
    return (
        f"{in_html(lens)} has a mass of {_bold(mass, 'M☉')} and lies at "
        f"<b>{in_html('D8.3')} = {estimate(D83)} kpc</b>, {_home(posterior)}."
    )


def estimate(distribution: Distribution, unit: float = 1) -> str:
    """The median, with its error or, if the distribution is skewed, its 68% interval."""
    one = Estimate(**{key: value / unit for key, value in distribution.summary().items()})
    return str(one) if one.skewed else with_error(one.median, one.sigma)
