"""A page for test_redrawing: a button that changes a chart and the layout in one message."""

from itertools import count

import panel as pn

from lenskit.app.view import Plot
from lenskit.plots.chart import Axis, Chart, Dots, Line, Window

MARKS = (
    Line([0, 1], [0, 1], "black", "line"),
    Window(0.2, 0.8, "red", "window"),
    Line([0, 1], [1, 0], "blue", "other line"),
    Dots([0.1, 0.9], [0.5, 0.5], "green", "dots"),
)
plot, note, steps = Plot("chart", "300px"), pn.pane.Str("busy"), count()


def redraw(_=None):
    step = next(steps)
    marks = MARKS if step % 2 else MARKS[:1]
    with pn.io.hold():
        plot.draw(Chart(f"step {step}", Axis("x", (0, 1)), Axis("y", (0, 1)), marks), None)
        note.visible = not note.visible


redraw()
pn.Column(pn.widgets.Button(label="Next", on_click=redraw), plot.layout, note).servable()
