"""What HoloViews has no options for in a Bokeh figure: a legend, symbols, true circles."""

import json
from typing import Any

import numpy as np
from bokeh.core.properties import value
from bokeh.models import ColumnDataSource, CustomJS
from bokeh.models.annotations.legends import Legend, LegendItem

from lenskit.plots.chart import Chart, Dots, Line, Patch
from lenskit.plots.colours import GREY, INK
from lenskit.plots.symbols import PATTERN, SYMBOLS

TOOLS = ["pan", "wheel_zoom", "box_zoom", "reset"]
_LABEL_FONT = "helvetica, typeset"  # the second name is no font: it marks the text for _TYPESET
COLOUR_BAR = {"width": 12, "title_text_font_style": "normal", "title_text_font": _LABEL_FONT}

# Bokeh's own formulae need MathJax, which is larger than Bokeh and slow to start. So its painter of
# plain text is given a canvas that draws our symbols in pieces.
_TYPESET = (
    f"const symbols = {json.dumps(SYMBOLS)}, pattern = RegExp({json.dumps(PATTERN)})"
    + """
const box = Bokeh.require("core/graphics").TextBox.prototype
if (!box.paint_plain) {
  box.paint_plain = box.paint
  box.paint = function (ctx) {
    if (!this.font.includes("typeset")) return this.paint_plain(ctx)
    const {font} = this, {fillText} = ctx
    const italic = font.replace("normal", "italic")
    const small = font.replace(/[\\d.]+(?=px)/, (size) => 0.78 * size)
    const width = ([text, face]) => { ctx.font = face; return ctx.measureText(text).width }
    ctx.fillText = (text, x, y) => {
      const runs = text.split(pattern).flatMap((part, k) => k % 2
        ? [[symbols[part][0], italic, 0], [symbols[part][1], small, 3]] : [[part, font, 0]])
      x += runs.reduce((spare, run) => spare - width(run), width([text, font])) / 2
      for (const run of runs) {
        const step = width(run)
        fillText.call(ctx, run[0], x, y + run[2])
        x += step
      }
    }
    try { this.paint_plain(ctx) } finally { ctx.fillText = fillText }
  }
}
if (pattern.test(figure.below[0].axis_label + " " + figure.left[0].axis_label))
  Bokeh.index.find_one(figure)?.request_repaint()
"""
)

# Widen one axis so that a unit is as long on both, whatever the frame's shape.
_EQUAL_SCALES = """
const {inner_width: w, inner_height: h, x_range: x, y_range: y} = figure
if (!(w > 0 && h > 0)) return
const [x0, x1, y0, y1] = figure.tags[0]
const unit = Math.max(Math.abs(x1 - x0) / w, Math.abs(y1 - y0) / h) / 2
for (const [range, a, b, pixels] of [[x, x0, x1, w], [y, y0, y1, h]]) {
  const half = Math.sign(b - a) * unit * pixels
  const start = (a + b) / 2 - half, end = (a + b) / 2 + half
  range.setv({start, end, reset_start: start, reset_end: end})
}
"""

# As many columns as fit over the frame and its toolbar. The tags hold the length of each label.
_WRAP_LEGEND = """
const widths = legend.tags.map((letters) => 28 + 5.6 * letters)
const width = (n) => Array.from({length: n}, (_, column) =>
  Math.max(...widths.filter((_, k) => k % n == column))).reduce((a, b) => a + b)
let ncols = Math.max(widths.length, 1)
while (ncols > 1 && width(ncols) > figure.inner_width + 25) ncols--
legend.setv({ncols}, {sync: false})
"""


def apply_style(figure: Any, chart: Chart) -> None:
    """Style a newly made figure."""
    figure.toolbar.logo = None
    figure.toolbar.autohide = True
    figure.output_backend = "canvas"  # only this backend thins points while panning
    for renderer in figure.renderers:  # Bokeh computes even the unused glyphs in each frame
        renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
    figure.title.update(text_font_size="12px", text_font_style="normal", text_color=INK)
    for axis in figure.axis:
        axis.update(axis_label_text_font_style="normal", axis_label_text_font_size="12px")
        axis.axis_label_text_font = _LABEL_FONT
    figure.js_on_change("inner_width", CustomJS(args={"figure": figure}, code=_TYPESET))
    keys = ColumnDataSource(_keys(chart), name="keys")
    style = {"source": keys, "color": "colour", "alpha": "alpha"}
    figure.scatter("x", "x", marker="marker", line_color=GREY, name="dot keys", **style)
    figure.multi_line("xs", "xs", line_width="width", line_dash="dash", name="line keys", **style)
    legend = Legend(orientation="horizontal")
    legend.update(
        location="top_left",
        label_text_font_size="11px",
        border_line_color=None,
        glyph_height=14,
        glyph_width=14,
        label_standoff=2,
        stylesheets=[".bk-label { padding-right: 9px }"],
        label_height=14,
        spacing=2,
        padding=0,
        margin=2,
    )
    figure.add_layout(legend, "above")  # where it covers no data
    wrap = CustomJS(args={"figure": figure, "legend": legend}, code=_WRAP_LEGEND)
    figure.js_on_change("inner_width", wrap)
    legend.js_on_change("tags", wrap)
    if chart.equal:
        figure.xaxis.ticker.desired_num_ticks = 4  # more would run together in a small figure
        callback = CustomJS(args={"figure": figure}, code=_EQUAL_SCALES)
        for name in ("inner_width", "inner_height", "tags"):
            figure.js_on_change(name, callback)
    label(figure, chart)
    frame(figure, chart)


def label(figure: Any, chart: Chart) -> None:
    """Bring the title, axis labels and legend up to date."""
    figure.title.text = chart.title
    figure.xaxis.axis_label = chart.x.label
    figure.yaxis.axis_label = chart.y.label

    drawn = {renderer.name: renderer for renderer in figure.renderers}
    drawn["dot keys"].data_source.data = _keys(chart)
    wanted = [drawn["line keys" if isinstance(mark, Line) else "dot keys"] for mark in chart.keys]
    legend = figure.legend[-1]
    # Items are kept where they can be: a new one makes Bokeh search the whole page for models.
    if wanted != [item.renderers[0] for item in legend.items]:
        legend.items = [LegendItem(renderers=[one], index=k) for k, one in enumerate(wanted)]
    for item, mark in zip(legend.items, chart.keys, strict=True):
        item.label = value(mark.label.replace("A_max", "Aₘₐₓ"))  # a legend takes no markup
    legend.tags = [len(mark.label) for mark in chart.keys]


def frame(figure: Any, chart: Chart) -> None:
    """Show the chart's own limits, and make them what the reset tool returns to."""
    for bounds, axis in ((figure.x_range, chart.x), (figure.y_range, chart.y)):
        start, end = axis.limits
        bounds.update(start=start, end=end, reset_start=start, reset_end=end)
    if chart.equal:
        # The count makes every call a change, so that the browser evens the scales again.
        count = figure.tags[1] + 1 if figure.tags else 0
        figure.tags = [[*chart.x.limits, *chart.y.limits], count]


def _keys(chart: Chart) -> dict[str, list[Any]]:
    """A row for each legend entry, placed nowhere, for the legend to take its style from."""
    keys = chart.keys
    return {
        "x": [np.nan] * len(keys),
        "xs": [[]] * len(keys),
        "colour": [mark.colour for mark in keys],
        "alpha": [min(1, 2 * mark.alpha) if not isinstance(mark, Dots) else 1 for mark in keys],
        "marker": ["square" if isinstance(mark, Patch) else "circle" for mark in keys],
        "width": [getattr(mark, "width", 1) for mark in keys],
        "dash": ["dashed" if getattr(mark, "dashed", False) else "solid" for mark in keys],
    }
