"""The search for a planet: the cleaned data, the anomaly, its solutions, and the masses."""

from dataclasses import replace
from functools import partial
from html import escape
from typing import Any, ClassVar

import numpy as np

from lenskit.app import controls, edits
from lenskit.app.controls import KeyedTable, button, column, heading, html, paragraphs, row
from lenskit.app.jobs import Job
from lenskit.app.lightcurve import LightCurveView
from lenskit.app.planets import SensitivityView
from lenskit.app.session import Session
from lenskit.app.time_slider import TimeSlider
from lenskit.app.view import Pages, Plot, View, css_height, flex
from lenskit.binaries.result import Search
from lenskit.fitting.cleaning.frames import is_cleaned
from lenskit.plots import search as charts
from lenskit.plots.chart import Chart, Dots, Patch
from lenskit.results.photometry import photometry_table

_SIDE_BY_SIDE = 4  # solutions whose caustics are shown at once


class _Data(View):
    """What the cleaning dropped, and the means to put it back."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._curve = LightCurveView(session, "cleaned data", css_height(200, 340, 800))
        self._table, self._note = KeyedTable(session, self._switch), html()
        how = (
            "Click a data set to put all its points back, or to clean it again. For some of them, "
            "choose Put points back and drag a box."
        )
        self._curve.layout.styles = flex(5)
        self._table.css_classes = ["words"]
        side = column(heading("What was cleaned", how), self._table, self._note, styles=flex(2))
        self.layout = row(self._curve.layout, side)

    def update(self) -> None:
        self._curve.update()
        fit, found = self.session.fit, self.session.discovery.found
        if not (fit and self.stale("table", fit, found)):
            return
        rows = []
        for curve in fit.event.data:
            reasons = ", ".join(f"{why} {len(which):,}" for why, which in curve.dropped.items())
            kept = "none" if is_cleaned(fit.event, curve) else "not cleaned"
            rows.append([curve.name, f"{len(curve.time):,}", reasons or kept])
        self._table.fill(["data set", "points", "dropped"], rows, "")
        note = "The search cleans again under each model, since an outlier may be part of a planet."
        if found:
            note = f"The search cleaned them again, under its own model: {found.notes()[0]}"
        self._note.object = paragraphs([note], "hint")

    def _switch(self, name: str) -> None:
        self.session.edit(lambda event: edits.switch_cleaning(event, name))


class _SolutionRows(KeyedTable):
    """The binary lenses. A click shows one."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, session.choose_lens, css_classes=["chooser"])

    def present(self, found: Search, chosen: str) -> None:
        header, rows = found.table()
        self.visible = bool(rows)
        if rows:
            self.fill(header, rows, chosen)


class _Anomaly(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        height = css_height(270, 340, 700)
        self._slider = TimeSlider(**controls.styled())
        self._curve = Plot("anomaly", height, prepare=self._slider.mark_curve, share=3)
        self._caustics = Plot("caustics", height, prepare=self._slider.mark_caustics, share=2)
        ranges = {"Close up": False, "Whole event": True}
        self._whole = controls.choice(session, ranges, lambda _: self.update(), width=200)
        self._table, self._fluxes, self._notes = _SolutionRows(session), html(), html()
        self.layout = column(
            row(self._curve.layout, self._caustics.layout),
            row(self._whole, self._slider),
            self._table,
            self._fluxes,
            self._notes,
        )

    def update(self) -> None:
        discovery, whole = self.session.discovery, self._whole.value
        found, label = discovery.found, discovery.solution or None
        if not (found and self.stale("charts", self.session.fit, found, label, whole)):
            return
        if self.stale("event", found):  # or another event's figures would stand under this verdict
            self.layout.styles = {"visibility": "hidden"}

        def draw(_: Job) -> tuple[Any, ...]:
            curve = (charts.light_curve if whole else charts.anomaly)(found, solution=label)
            if not label:
                return curve, None, None, ""
            caustics = charts.caustics(found, solution=label, whole=whole)
            track = charts.source_track(found, label, whole)
            return curve, _without_source(caustics), track, _fluxes(found, label)

        def show(drawn: tuple[Any, ...]) -> None:
            curve, caustics, track, self._fluxes.object = drawn
            self._curve.draw(curve, (found, whole))
            if caustics:
                self._caustics.draw(caustics, (found, label, whole))
            self._caustics.layout.visible, self._whole.visible = bool(caustics), bool(found.anomaly)
            self._slider.follow(track)
            self.layout.styles = {"visibility": "visible"}

        self.session.jobs.start("anomaly", "Drawing the anomaly", draw, show)
        self._table.present(found, discovery.solution)
        notes = paragraphs(found.reasons[1:]) + paragraphs(found.notes(), "hint")
        self._notes.object = _sources(found) + notes


def _without_source(chart: Chart) -> Chart:
    """The slider draws the source, so only its place in the legend is kept."""
    marks = (replace(m, x=[], y=[]) if isinstance(m, Patch | Dots) else m for m in chart.marks)
    return replace(chart, marks=tuple(marks))


def _fluxes(found: Search, label: str) -> str:
    """The table of one solution's source and blend, if the verdict makes it an answer."""
    if not found.table()[1]:
        return ""
    return controls.table(*photometry_table(found, found.solution(label)), named=True)


def _sources(found: Search) -> str:
    """The table of a binary source, if that is the verdict."""
    if found.verdict != "binary source" or not (model := found.binary_source):
        return ""
    header = ["source", "t0 (HJD)", "u0", "tE (d)", f"share of {found.event.data[0].band} light"]
    rows = [
        [k, f"{one['t0']:.3f}", f"{one['u0']:.3g}", f"{one['tE']:.3g}", f"{share:.2%}"]
        for k, (one, share) in enumerate(zip(model.sources, model.shares[:, 0], strict=True), 1)
    ]
    return controls.table(header, rows)


class _Solutions(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        height = css_height(270, 380, 760)
        self._minima = Plot("minima", height, tapped=session.guarded(self._choose_nearest))
        self._caustics = [
            Plot(f"caustics {k}", f"calc({height} / 2)") for k in range(_SIDE_BY_SIDE)
        ]
        self._table, self._meaning = _SolutionRows(session), html()
        places = [plot.layout for plot in self._caustics]
        pairs = column(row(*places[:2]), row(*places[2:]), styles=flex(1))
        self.layout = column(row(self._minima.layout, pairs), self._meaning, self._table)

    def update(self) -> None:
        found, label = self.session.discovery.found, self.session.discovery.solution
        if not (found and self.stale("charts", found, label)):
            return
        self._minima.draw(charts.minima(found, solution=label), found)
        shown = list(charts.one_per_lens(found, label).values())[:_SIDE_BY_SIDE]
        shown.sort(key=found.solutions.index)
        for k, plot in enumerate(self._caustics):
            plot.layout.visible = k < len(shown)
            for one in shown[k : k + 1]:
                chart = charts.caustics(found, solution=one.label)
                title = f"{'▶ ' * (one.label == label)}{one.label}: Δχ² = {one.delta_chi2:.1f}"
                marks = tuple(replace(mark, label="") for mark in chart.marks)
                plot.draw(replace(chart, title=title, marks=marks), one)
        kinds = f"Degeneracies: {', '.join(found.degeneracies) or 'none'}."
        meaning = (
            "Beside the minima are the best lenses' caustics, with the source at the anomaly. "
            "Click a minimum or a row to choose a solution."
        )
        self._meaning.object = paragraphs([f"{kinds} {meaning}"], "hint")
        self._table.present(found, label)

    def _choose_nearest(self, s: float, q: float) -> None:
        if found := self.session.discovery.found:
            # The axis of q spans three times the dex of that of s.
            away = [np.hypot(3 * np.log(one.s / s), np.log(one.q / q)) for one in found.solutions]
            self.session.choose_lens(found.solutions[np.argmin(away)].label)


class _Masses(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._charts = {
            "planet mass": charts.planet_mass,
            "separation": charts.separation,
            "host mass": charts.host_mass,
            "host distance": charts.host_distance,
        }
        height = f"calc({css_height(130, 420, 860)} / 2)"
        self._plots = [Plot(name, height) for name in self._charts]
        self._summary, self._weights = html(), html()
        places = [plot.layout for plot in self._plots]
        self.layout = row(
            column(row(*places[:2]), row(*places[2:]), styles=flex(2)),
            column(self._summary, self._weights, styles=flex(1)),
        )

    def update(self) -> None:
        planet = self.session.discovery.planet
        self.layout.visible = planet is not None
        if not (planet and self.stale("posterior", planet)):
            return
        host, truth = planet.host, self.session.event.truth if self.session.event else None
        for plot, chart in zip(self._plots, self._charts.values(), strict=True):
            plot.draw(replace(chart(planet, truth=truth), title=""), planet)
        warnings = paragraphs(host.lesser_warnings(), "warning")
        notes = paragraphs(host.notes()[host.supported :], "hint")
        table = controls.table(*planet.table())
        self._summary.object = f"<h2>{escape(host.title)}</h2>{table}{warnings}{notes}"
        weights = [(label, f"{weight:.1%}") for label, weight in host.weights.items()]
        self._weights.object = controls.table(["solution", "weight"], weights)


class SearchView(Pages):
    """Its pages appear as the search gives them something to show."""

    pages: ClassVar = {
        "Cleaning": _Data,
        "Anomaly": _Anomaly,
        "Minima": _Solutions,
        "Masses": _Masses,
        "Sensitivity": partial(SensitivityView, name="map of sensitivity"),
    }

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._start = button(session, "Search for a planet", session.search, width=180)
        self._start.css_classes = ["primary"]
        self._status = html(align="center")
        self.layout = column(row(self._page, self._start, self._status), self._stack.layout)

    def update(self) -> None:
        discovery, jobs = self.session.discovery, self.session.jobs
        found = discovery.found
        if self.stale("pages", found):
            offered = {
                "Cleaning": True,
                "Anomaly": found and found.single_lens,
                "Minima": discovery.has_companion,
                "Masses": discovery.has_companion,
                "Sensitivity": discovery.verdict in ("planet", "single lens"),
            }
            names = [name for name, wanted in offered.items() if wanted]
            self.offer(names, "Anomaly" if offered["Anomaly"] else "Cleaning")
        job = jobs.running("search")
        controls.show(self._start, visible=not found, disabled=bool(job or jobs.running("event")))
        status = "It needs no starting values, and takes from a few seconds to a minute."
        markup = controls.progress(job) if job else paragraphs([status] * (not found), "hint")
        controls.show(self._status, object=markup)
        super().update()
