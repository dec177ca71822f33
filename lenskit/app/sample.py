"""A sample of events: the paper's results, and the planet population."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

from lenskit.app import controls
from lenskit.app.controls import button, column, heading, html, paragraphs, row
from lenskit.app.exporting import export_sample
from lenskit.app.findings import FindingsView
from lenskit.app.jobs import Job
from lenskit.app.sample_run import PLANTED, SampleRun
from lenskit.app.session import Session
from lenskit.app.upload_area import UploadArea
from lenskit.app.uploads import unpacked
from lenskit.app.view import Pages, Plot, View, css_height
from lenskit.campaign.runner import peek_campaign
from lenskit.observations.event import Event
from lenskit.plots import sample
from lenskit.plots.chart import Chart
from lenskit.population.forecast import forecast
from lenskit.population.inference import Population, infer_population
from lenskit.population.result import Campaign
from lenskit.population.summary import Summary
from lenskit.simulation.simulate import SAMPLE_SIZE, simulated_names

_INTRODUCTION = (
    "A sample turns single events into the Galactic distribution of planets: where its lenses "
    "lie, which planets it could have found, and how many of those belong to the bulge.",
    f"The {SAMPLE_SIZE} simulated events resemble the paper's 2015 sample. For your own, upload "
    "its events under Your data, or the campaign.lenskit that lenskit campaign writes.",
    "A run fits every event and injects planets into each solution. That takes a few minutes, "
    "and longer on the paper's grid. You can use the other views meanwhile. Finished events are "
    "kept, so a cancelled run resumes.",
    "With Search for planets, every event is searched first, which adds some minutes. The "
    f"simulated lenses are then given planets, with A = {PLANTED.A:g}.",
)
_PARAMETERS = (
    "A is the number of planets per disk star, per dex of mass ratio and per dex of separation, at "
    "q = 5e-4. It goes as q to the power alpha, and is bulge_ratio times as large in the bulge."
)


class _SamplePage(View):
    """A page that is drawn from the campaign's summary under the current toggles."""

    needs_fit = False

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._shown: tuple[Campaign, Summary] | None = None

    def update(self) -> None:
        campaign, (weighting, masses) = self.session.campaign, self.session.sample_toggles
        if campaign and self.stale("summary", campaign, weighting, masses):
            summary = campaign.summary(weighting=weighting, mass_function=masses)
            ghost = self._shown[1] if self._shown and self._shown[0] is campaign else None
            self._shown = campaign, summary
            self._draw(campaign, summary, ghost)

    def _draw(self, campaign: Campaign, summary: Summary, ghost: Summary | None) -> None:
        raise NotImplementedError


Charts = Callable[[Campaign, Summary, Summary | None], tuple[Chart, ...]]


class _Charts(_SamplePage):
    def __init__(self, name: str, charts: Charts, session: Session) -> None:
        super().__init__(session)
        self._name, self._charts = name, charts
        self._plots: list[Plot] = []
        self._row = self.layout = row()

    def _draw(self, campaign: Campaign, summary: Summary, ghost: Summary | None) -> None:
        charts = self._charts(campaign, summary, ghost)
        if not self._plots:
            self._plots = [Plot(f"{self._name} {k}", css_height(270)) for k in range(len(charts))]
            self._row.extend([plot.layout for plot in self._plots])
        for plot, chart in zip(self._plots, charts, strict=True):
            plot.draw(chart, campaign)


def _lenses(_: Campaign, summary: Summary, ghost: Summary | None) -> tuple[Chart, ...]:
    return sample.distances(summary, ghost=ghost), sample.masses(summary, ghost=ghost)


def _selection(campaign: Campaign, summary: Summary, _: Summary | None) -> tuple[Chart, ...]:
    toggles = {"weighting": summary.weighting, "mass_function": summary.mass_function}
    errors = sample.distance_errors(campaign, **toggles)
    return errors, sample.timescales(summary), sample.impact_parameters(summary)


def _limits(_: Campaign, summary: Summary, __: Summary | None) -> tuple[Chart, ...]:
    return sample.mean_sensitivity(summary), sample.limits(summary)


def _bulge(_: Campaign, summary: Summary, __: Summary | None) -> tuple[Chart, ...]:
    by = sample.cumulative_by_ratio, sample.cumulative_by_mass, sample.bulge_fraction
    return tuple(chart(summary) for chart in by)


class _Tables(_SamplePage):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._figures, self._events = html(), html()
        self._test = Plot("parallax test", css_height(360, 260, 400))
        self.layout = column(row(self._figures, self._test.layout), self._events)

    def _draw(self, campaign: Campaign, summary: Summary, _: Summary | None) -> None:
        self._figures.object = controls.table(*summary.table())
        self._test.draw(sample.parallax_test(summary), campaign)
        header, rows = campaign.table(
            weighting=summary.weighting, mass_function=summary.mass_function
        )
        reasons = (summary.excluded.get(record.name, "") for record in campaign.events)
        cells = [[*cells, reason] for cells, reason in zip(rows, reasons, strict=True)]
        table = controls.table([*header, "why it is excluded"], cells, named=True)
        self._events.object = f'<div class="words">{table}</div>'


class _Population(_SamplePage):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._area = UploadArea(session, self._dropped)
        self._ratio = controls.text_box("Planets per star, bulge over disk", value="0.3", width=230)
        controls.watched(session, self._ratio, lambda _: self._forecast())
        self._needed, self._table = html(), html()
        self._plot = Plot("bulge abundance", css_height(270))
        planets = (
            "Drop a table of the planets found, with the columns event, q and s. A sample that was "
            "searched needs none."
        )
        left = column(
            heading("How many events would show a deficit in the bulge?"),
            self._ratio,
            self._needed,
            heading("The population, from detected planets", planets),
            self._area.layout,
            self._table,
            styles={"flex": "1 1 0"},
        )
        self.layout = row(left, self._plot.layout)

    def _draw(self, *_: Any) -> None:
        self._forecast()
        self._infer()

    def _forecast(self) -> None:
        self._needed.object = ""
        if self._shown and (ratio := controls.number_in(self._ratio)) is not None:
            campaign, summary = self._shown
            result = forecast(
                campaign, ratio, weighting=summary.weighting, mass_function=summary.mass_function
            )
            self._needed.object = paragraphs([str(result)])

    def _dropped(self) -> None:
        self.session.fail("")
        self._infer()

    def _infer(self) -> None:
        files, self._table.object, self._plot.layout.visible = self._area.files, "", False
        self.session.jobs.drop("population")
        if not (self._shown and (files or self._shown[0].searched)):
            return
        campaign, summary = self._shown
        toggles: Any = {"weighting": summary.weighting, "mass_function": summary.mass_function}

        def infer(_: Job) -> Population:
            if not files:
                return infer_population(campaign, **toggles)
            with unpacked(files) as (_folder, paths):
                return infer_population(campaign, paths[0], **toggles)

        self.session.jobs.start("population", "Inferring the population", infer, self._show)

    def _show(self, population: Population) -> None:
        self._table.object = population._repr_html_() + paragraphs([_PARAMETERS], "hint")
        self._plot.draw(sample.bulge_abundance(population), population)
        self._plot.layout.visible = True


class _Results(Pages):
    pages: ClassVar = {
        "Planets found": FindingsView,
        "Distance and mass": partial(_Charts, "sample lenses", _lenses),
        "Selection": partial(_Charts, "sample selection", _selection),
        "Planet limits": partial(_Charts, "sample limits", _limits),
        "Bulge and disk": partial(_Charts, "sample bulge", _bulge),
        "Tables": _Tables,
        "Population": _Population,
    }

    def offer_for(self, campaign: Campaign, summary: Summary) -> None:
        """Only the pages that have something to show."""
        searched, *others = self.pages
        names = [searched] * campaign.searched + others * bool(summary.included)
        self.layout.visible = bool(names)
        if names and self.stale("pages", names):
            self.offer(names, names[0])


class SampleView(View):
    needs_fit = False

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._results = _Results(session)
        self._summary = html(paragraphs(_INTRODUCTION), css_classes=["sample"])
        self._export = button(
            session, "Export the sample", lambda: export_sample(session), width=135
        )
        steps = {"Single lenses": False, "Search for planets": True}
        self._search = controls.choice(session, steps, lambda _: None, width=230, align="end")
        self._own = button(session, "Run your uploads", self._run_uploads, width=140)
        self.layout = column(
            row(
                self._search,
                button(session, "Run the simulated sample", partial(self._run, True), width=180),
                button(session, "…on the paper's grid", partial(self._run, False), width=145),
                self._own,
                self._export,
            ),
            self._summary,
            self._results.layout,
        )
        if session.campaign is None:
            session.jobs.start(
                "campaign",
                "Looking for earlier results",
                lambda _: peek_campaign(simulated_names(), session.sample_model),
                lambda found: session.choose(campaign=session.campaign or found),
            )

    def _run(self, quick: bool, events: tuple[Event, ...] = ()) -> None:
        session = self.session
        session.run_sample(SampleRun(quick, self._search.value, session.sample_model, events))

    def _run_uploads(self) -> None:
        self._run(False, self.session.uploads)

    def update(self) -> None:
        campaign, (weighting, masses) = self.session.campaign, self.session.sample_toggles
        self._export.disabled, self._own.visible = campaign is None, bool(self.session.uploads)
        if campaign and self.stale("summary", campaign, weighting, masses):
            summary = campaign.summary(weighting=weighting, mass_function=masses)
            used = (  # which the sidebar may not show: another model needs another run
                f"These results use {campaign.model or 'the default Galactic model'}, "
                f"{summary.weighting} weighting and the {masses} mass function."
            )
            self._summary.object = paragraphs([_in_words(campaign, summary)], "answer")
            self._summary.object += paragraphs([used, *campaign.notes[:4]], "hint")
            self._results.offer_for(campaign, summary)
        if not campaign:
            self._results.layout.visible = False
        elif self._results.layout.visible:
            self._results.update()


def _in_words(campaign: Campaign, summary: Summary) -> str:
    kept = f"Of {summary.title}, {len(summary.included)} pass the cuts."
    planets = campaign.planets(weighting=summary.weighting, mass_function=summary.mass_function)
    if campaign.searched:
        kept += f" The search found {len(planets) or 'no'} planet{'s' * (len(planets) > 1)}."
    if not summary.included:
        return f"{kept} {' '.join(f'{k}: {v}' for k, v in list(summary.excluded.items())[:5])}"
    limit = (
        f"If they show no planet, A < {summary.A_95:.2g} (95%), where A is the number of planets "
        "per star, per dex of mass ratio and per dex of separation."
    )
    if any(one.share for one in planets):
        limit = "Their abundance is under Population."
    return (
        f"{kept} {limit} For each disk planet, expect {summary.eta_posterior_q:.2f} in the bulge "
        f"({summary.eta_b2d_q:.2f} as the paper counts them)."
    )
