// A plot area with axes. Many lines go on its canvas; the few that stand out are SVG above it.

import { contextOf } from "locagg/colors.js";
import { html, svg } from "locagg/dom.js";
import { format, ticks } from "locagg/numbers.js";

export class Chart {
  width = 1;
  height = 1;

  constructor(host, onResize) {
    this.axes = svg("svg", { class: "axes" });
    this.canvas = html("canvas");
    this.marks = svg("svg", { class: "marks" });
    this.cursor = svg("svg", { class: "cursor" });
    this.area = html("div", { class: "area" }, this.axes, this.canvas, this.marks, this.cursor);
    host.append(this.area);
    new ResizeObserver(([{ contentRect }]) => {
      if (!contentRect.width || !contentRect.height) return;
      [this.width, this.height] = [contentRect.width, contentRect.height];
      onResize();
    }).observe(this.area);
  }

  /** Set the ranges, clear the canvas and return its context, which draws in CSS pixels. */
  begin(xRange, yRange) {
    Object.assign(this, { xRange, yRange });
    const ratio = devicePixelRatio;
    const [width, height] = [Math.ceil(this.width * ratio), Math.ceil(this.height * ratio)];
    if (this.canvas.width !== width || this.canvas.height !== height) {
      Object.assign(this.canvas, { width, height });
    }
    const context = contextOf(this.canvas);
    context.reset();
    context.scale(ratio, ratio);
    context.lineWidth = 1 / ratio; // lines of one device pixel are drawn many times faster
    return context;
  }

  x(value) {
    const [low, high] = this.xRange;
    return ((value - low) / (high - low)) * this.width;
  }

  y(value) {
    const [low, high] = this.yRange;
    return ((high - value) / (high - low)) * this.height;
  }

  valueAtX(x) {
    const [low, high] = this.xRange;
    return low + (x / this.width) * (high - low);
  }

  /** Where the pointer is in the area, as [x, y] in pixels. */
  pointer({ clientX, clientY }) {
    const box = this.area.getBoundingClientRect();
    return [clientX - box.left, clientY - box.top];
  }

  /** Call `move` with the pointer's position while it is pressed. */
  onDrag(move) {
    const follow = (event) => {
      if (this.area.hasPointerCapture(event.pointerId)) move(this.pointer(event), event);
    };
    this.area.addEventListener("pointerdown", (event) => {
      if (event.button === 0) this.area.setPointerCapture(event.pointerId);
      follow(event);
    });
    this.area.addEventListener("pointermove", follow);
  }

  /**
   * `yTicks` are [value, label] pairs; without them the axis gets round numbers and a grid.
   * A `compact` chart has its x label beside the ticks.
   */
  drawAxes({ xLabel, yLabel = "", xStep = 0, yTicks, compact = false }) {
    const { width, height } = this;
    const text = (attributes, content) => svg("text", attributes, content);
    const xs = ticks(this.xRange, width / 80, xStep).flatMap((value) => [
      svg("path", { d: `M${this.x(value)},${height}v4` }),
      text({ x: this.x(value), y: height + 16, class: "middle" }, format(value, 6)),
    ]);
    const numbers = () =>
      ticks(this.yRange, Math.max(3, height / 50)).map((value) => [value, format(value, 4)]);
    const ys = (yTicks ?? numbers()).flatMap(([value, label]) => [
      svg("path", { class: "grid", d: yTicks ? "" : `M0,${this.y(value)}H${width}` }),
      text({ x: -6, y: this.y(value) + 3.5, class: "end" }, label),
    ]);
    this.setAxes(
      ...xs,
      svg("path", { d: `M0,${height}H${width}` }),
      compact
        ? text({ x: -8, y: height + 16, class: "end" }, xLabel)
        : text({ x: width / 2, y: height + 31, class: "middle label" }, xLabel),
      text(
        { transform: `translate(-58,${height / 2}) rotate(-90)`, class: "middle label" },
        yLabel,
      ),
      ...ys,
    );
  }

  /** Replace only what has changed: laying out text is slow, and most steps move few ticks. */
  setAxes(...elements) {
    const old = [...this.axes.children];
    elements.forEach((element, at) => {
      if (at >= old.length) this.axes.append(element);
      else if (!old[at].isEqualNode(element)) old[at].replaceWith(element);
    });
    for (const spare of old.slice(elements.length)) spare.remove();
  }

  /** A vertical line across the area. */
  rule(value, style = "") {
    return svg("path", { class: style, d: `M${this.x(value)},0V${this.height}` });
  }
}

/** Add a line through (xs[i], y(values[i])) to the context's path. */
export function addLine(context, xs, values, y) {
  context.moveTo(xs[0], y(values[0]));
  for (let index = 1; index < xs.length; index++) context.lineTo(xs[index], y(values[index]));
}

/** How opaque each of `count` overlapping lines should be. */
export function lineOpacity(count) {
  return Math.min(0.9, Math.max(0.3, (5 * Math.sqrt(devicePixelRatio)) / Math.sqrt(count)));
}
