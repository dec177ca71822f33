"""The degenerate solutions: their parameters and weights, MCMC, and the checks for systematics."""

from base64 import b64encode
from typing import ClassVar

import numpy as np

from lenskit.app import controls
from lenskit.app.controls import KeyedTable, button, column, heading, hint, html, paragraphs, row
from lenskit.app.jobs import Job
from lenskit.app.session import Session
from lenskit.app.view import Pages, Plot, View, css_height
from lenskit.fitting.checks.systematics import check_systematics, inflate_errors
from lenskit.fitting.mcmc import run_mcmc
from lenskit.fitting.solution import solution_table
from lenskit.galaxy.result import LensPosterior
from lenskit.galaxy.tail import parallax_tail_probability
from lenskit.plots.solutions import corner, parallax_plane, trajectories
from lenskit.plots.symbols import in_html
from lenskit.results.photometry import photometry_rows


def solution_rows(session: Session) -> KeyedTable:
    """A table in which a click chooses the row's solution."""
    return KeyedTable(session, lambda label: session.choose(solution=label))


def fill_weights(table: KeyedTable, posterior: LensPosterior, chosen: str) -> None:
    """Why each solution has its weight: the product of three factors, normalised."""
    rows = []
    for label, weight in posterior.weights.items():
        factors = posterior.factors.get(label)
        cells = [f"{factors[k]:.2g}" if factors else "–" for k in ("chi2", "rich", "prior")]
        rows.append([label, *cells, f"{weight:.1%}" if factors else "no support"])
    header = ["solution", "exp(−Δχ²/2)", "× Rich factor", "× Galactic prior", "→ weight"]
    table.fill(header, rows, chosen)


class _Parameters(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        height = css_height(410, 285, 560)
        self._plane = Plot("parallax", height, tapped=session.guarded(self._choose_nearest))
        self._paths = Plot("trajectories", height)
        self._table, self._weights = solution_rows(session), solution_rows(session)
        self._notes, self._fluxes = html(margin=(10, 6)), html()
        why = heading("Why each has its weight", "Each factor is relative to its largest.")
        self.layout = column(
            self._table,
            row(self._plane.layout, self._paths.layout),
            row(column(why, self._weights), self._notes),
            heading("Source and blend", "Fluxes are in each data set's own unit."),
            self._fluxes,
        )

    def update(self) -> None:
        session = self.session
        fit, posterior, label = session.fit, session.posterior, session.solution
        if fit and self.stale("fit", fit, label):
            header, rows = solution_table(fit.solutions)
            names, *solutions = zip(header, *rows, strict=True)
            self._table.fill(names, solutions, label)
            self._fluxes.object = controls.table(
                ["", *header[1:]], photometry_rows(fit, fit.solutions), named=True
            )
            notes = [note for note in fit.notes() if not note.startswith("Warning")]
            self._notes.object = paragraphs(notes, "hint")
            self._plane.draw(parallax_plane(fit, solution=label), fit)
            self._paths.draw(trajectories(fit, solution=label), fit)
        if posterior and self.stale("weights", posterior, label):
            fill_weights(self._weights, posterior, label)

    def _choose_nearest(self, east: float, north: float) -> None:
        if fit := self.session.fit:
            nearest = min(fit.solutions, key=lambda s: np.hypot(s.piEE - east, s.piEN - north))
            self.session.choose(solution=nearest.label)


class _Sampling(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._run = button(session, "Run MCMC", self._sample, width=120)
        why = "Errors come from the Jacobian until emcee has sampled each solution (seed 0)."
        self._picture = html(css_classes=["corner"])
        self.layout = column(row(self._run, hint(why, align="center")), self._picture)

    def _sample(self) -> None:
        session = self.session
        if fit := session.fit:
            session.jobs.start(
                "mcmc",
                "Sampling the solutions",
                lambda job: run_mcmc(fit, progress=job.progress),
                session.replace_fit,
            )

    def update(self) -> None:
        fit, label = self.session.fit, self.session.solution
        if not (fit and self.stale("corner", fit, label)):
            return
        sampled = fit.solution(label).samples is not None
        self._run.disabled, self._picture.object = sampled, ""

        def draw(_: Job) -> str:
            # One picture, because fifteen interactive figures would stall the page.
            from lenskit.plots.printed import render

            image = b64encode(render(corner(fit, solution=label), ("png",))["png"]).decode()
            return (
                f'<img alt="corner plot of {label}" style="height: {css_height(160, 500, 850)}" '
                f'src="data:image/png;base64,{image}">'
            )

        if sampled:
            self.session.jobs.start(
                "corner",
                "Drawing the samples",
                draw,
                lambda markup: controls.show(self._picture, object=markup),
            )


class _Systematics(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._report = html()
        inflate = button(session, "Inflate the errors and refit", self._inflate, width=200)
        why = "Enlarges the satellite's error bars to allow for the correlation of its residuals."
        self.layout = column(
            heading(
                "Can the satellite's photometry be trusted?",
                "A trend in it biases the parallax (Koshimoto & Bennett 2020).",
            ),
            self._report,
            row(inflate, hint(why, align="center")),
        )

    def _inflate(self) -> None:
        if fit := self.session.fit:
            self.session.edit(lambda _: inflate_errors(fit))

    def update(self) -> None:
        fit, label = self.session.fit, self.session.solution
        if not (fit and self.stale("report", fit, label)):
            return

        def report(_: Job) -> str:
            checks = check_systematics(fit, solution=label)
            tail = parallax_tail_probability(fit).get(label)
            prior = [] if tail is None else [("prior chance of so large a parallax", f"{tail:.2g}")]
            table = controls.table((f"check of {label}", "result"), checks.rows + prior)
            return f"<h2>{in_html(checks.verdict)}</h2>{table}"

        self._report.object = ""
        self.session.jobs.start(
            "systematics",
            "Checking for systematics",
            report,
            lambda markup: controls.show(self._report, object=markup),
        )


class SolutionsView(Pages):
    pages: ClassVar = {"Parameters": _Parameters, "MCMC": _Sampling, "Systematics": _Systematics}
