"""Reads Explore as a user does: from its colours, its lines and the numbers on its axes."""

import re

import numpy as np
from matplotlib.colors import to_rgb
from playwright.sync_api import expect

from locagg_core.results.scalp import palette

COLORS = 255 * np.array([to_rgb(color) for color in palette()])

# The colour of the canvas under each electrode, wherever the two lie on the screen.
UNDER_ELECTRODES = """figure => {
  const canvas = figure.querySelector("canvas"), box = canvas.getBoundingClientRect()
  return Object.fromEntries([...figure.querySelectorAll(".electrode")].map(dot => {
    const {x, y, width, height} = dot.getBoundingClientRect()
    const place = [(x + width / 2 - box.x) / box.width, (y + height / 2 - box.y) / box.height]
    const pixel = canvas.getContext("2d").getImageData(...place.map(p => p * canvas.width), 1, 1)
    return [dot.dataset.name, [...pixel.data.slice(0, 3)]]
  }))
}"""
PIXELS = """canvas => {
  const {width, height} = canvas
  return [height, width, [...canvas.getContext("2d").getImageData(0, 0, width, height).data]]
}"""
# Keeps the points of each line that was stroked on a canvas since it was last cleared.
RECORD_LINES = """{
  const methods = CanvasRenderingContext2D.prototype
  const notes = {
    reset: canvas => canvas.lines = [],
    moveTo: (canvas, point) => canvas.lines?.push([point]),
    lineTo: (canvas, point) => canvas.lines?.at(-1).push(point),
  }
  for (const [name, note] of Object.entries(notes)) {
    const original = methods[name]
    methods[name] = function (...point) { note(this.canvas, point); original.apply(this, point) }
  }
}"""


def number(text):
    return float(text.replace("−", "-"))


def share_of_scale(colors):
    """Turn colours into values from -1 to 1."""
    distance = np.linalg.norm(np.asarray(colors)[..., None, :3] - COLORS, axis=-1)
    return distance.argmin(axis=-1) / 127 - 1


class Screen:
    def __init__(self, page):
        self.page = page
        self.slider = page.get_by_role("slider", name="Iterate")
        expect(self.part("current").locator(".electrode").first).to_be_visible()
        self.painted()

    def part(self, name):
        return self.page.locator(f"[data-part={name}]")

    def painted(self):
        for _ in range(2):
            self.page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()
        self.painted()

    def go_to(self, iterate):
        self.slider.fill(str(iterate))
        self.expect_iterate(iterate)

    def expect_iterate(self, iterate):
        expect(self.part("facts")).to_contain_text(f"iterate {iterate} of")

    @property
    def time(self):
        self.painted()
        return number(self.part("time").input_value())

    @property
    def picked(self):
        self.painted()
        return self.page.locator(".chip b").all_text_contents()

    def map(self, names, figure="current"):
        """Return the values that the colours at the electrodes stand for."""
        self.painted()
        colors = self.part(figure).evaluate(UNDER_ELECTRODES)
        limit = number(self.part(figure).locator("[data-part=high]").inner_text())
        return limit * share_of_scale([colors[name] for name in names])

    def image(self, canvas):
        """Return a canvas as values from -1 to 1, top row first."""
        height, width, data = canvas.evaluate(PIXELS)
        return share_of_scale(np.reshape(data, (height, width, 4)))

    def axis(self, chart, along):
        """Return the line from pixels to values that the ticks of a chart's axis lie on."""
        self.painted()
        anchor = {"x": "middle", "y": "end"}[along]
        ticks = self.part(chart).locator(f".axes text[class={anchor}]")
        found = ticks.evaluate_all(
            f"all => all.map(t => [+t.getAttribute('{along}'), t.textContent])"
        )
        baseline = 3.5 if along == "y" else 0
        pairs = [(at - baseline, number(text)) for at, text in found if text != "Iterate"]
        return np.polynomial.Polynomial.fit(*zip(*pairs, strict=True), 1).convert()

    def values(self, chart, points):
        points = np.asarray(points, dtype=float)
        return self.axis(chart, "x")(points[..., 0]), self.axis(chart, "y")(points[..., 1])

    def line(self, chart, selector):
        self.painted()
        d = self.part(chart).locator(selector).get_attribute("d")
        return self.values(chart, re.findall(r"[ML]([^,]+),([^MLZ]+)", d))

    def canvas_lines(self, chart):
        self.painted()
        return self.values(chart, self.part(chart).locator("canvas").evaluate("c => c.lines"))

    def point(self, chart, x, y=None):
        """Return where on the page a chart has these values."""
        box = self.part(chart).locator(".area").bounding_box()
        down = 2 if y is None else (self.axis(chart, "y") - y).roots()[0]
        return box["x"] + (self.axis(chart, "x") - x).roots()[0], box["y"] + down
