"""A figure is painted whole, whatever else changes on the page at that moment."""

from pathlib import Path

import pytest

from tests.app.driver import serving

pytestmark = pytest.mark.browser

_WINDOW_IS_PAINTED = """() => {
    const view = [...Bokeh.index.all_views()].find((view) => view.model.name == "chart")
    const {canvas, pixel_ratio} = view.canvas_view.primary
    const x = view.frame.x_scale.compute(0.5), y = view.frame.y_scale.compute(0.2)
    const pixel = canvas.getContext("2d").getImageData(x * pixel_ratio, y * pixel_ratio, 1, 1)
    return pixel.data[0] > pixel.data[2] + 20
}"""


def test_marks_come_and_go_while_the_layout_changes(tab):
    with serving("panel", "serve", Path(__file__).with_name("redrawing.py")) as address:
        tab.open(f"{address}/redrawing").figure("chart")
        for step in range(1, 5):
            tab.press("Next")
            tab.figure("chart", lambda figure, step=step: figure["title"] == f"step {step}")
            tab.until(lambda step=step: tab.page.evaluate(_WINDOW_IS_PAINTED) == step % 2)
        tab.page.goto("about:blank")
