// The tab with each electrode's time series at its place on the head.

import { addLine } from "locagg/chart.js";
import { LINE_COLORS } from "locagg/colors.js";
import { polyline, svg } from "locagg/dom.js";
import { argmin, clamp, range, signed } from "locagg/numbers.js";

const MOST_NAMES = 80; // beyond this many electrodes their names would cover the traces
const WIDEST = 3.6; // the head is stretched sideways up to this much, to give the traces room

/** The box of every electrode, and the stretch from the map's plane to pixels. */
function layout(chart, { xy, spacing, radius }) {
  const reach = Math.max(radius + 0.2 * spacing, 1.15);
  const yScale = chart.height / (2 * reach);
  const xScale = Math.min(chart.width / (2 * reach), WIDEST * yScale);
  const place = ([x, y]) => [chart.width / 2 + x * xScale, chart.height / 2 + y * yScale];
  const [width, height] = [0.72 * spacing * xScale, 1.5 * spacing * yScale];
  const boxes = xy.map(place).map(([x, middle]) => ({ left: x - width / 2, middle }));
  return { place, boxes, width, height };
}

function shareOfZoom({ zoom: [low, high] }, time) {
  return (time - low) / (high - low);
}

function nearestBox({ boxes, width, height }, [x, y]) {
  const distance = (at) =>
    Math.hypot((boxes[at].left + width / 2 - x) / width, (boxes[at].middle - y) / height);
  const channel = argmin(boxes.length, distance);
  return { channel, distance: distance(channel) };
}

export const onHead = {
  draw(chart, view) {
    const { scene, frame, limit } = view;
    const context = chart.begin(view.zoom, [0, 1]);
    const { place, boxes, width, height } = layout(chart, scene);
    const samples = samplesIn(view, width);
    const offsets = samples.map((sample) => shareOfZoom(view, scene.times[sample]) * width);
    const lines = boxes.map(({ left, middle }, channel) => {
      const trace = frame.trace(channel);
      const ys = samples.map((sample) => middle - (trace[sample] / limit) * (height / 2));
      return { middle, xs: offsets.map((offset) => left + offset), ys };
    });
    shade(context, lines, -1, LINE_COLORS.at(-1));
    shade(context, lines, 1, LINE_COLORS[0]);
    context.strokeStyle = LINE_COLORS[2];
    context.beginPath();
    for (const { xs, ys } of lines) addLine(context, xs, ys, (y) => y);
    context.stroke();

    const outline = scene.outline.map((line) => polyline(line.map(place))).join("");
    const named = boxes.length <= MOST_NAMES ? boxes : [];
    const [from, to] = view.zoom.map((time) => scene.timeLabel(time));
    const scale = `Each box: ${from} to ${to}, ${signed(-limit, 2)} to ${signed(limit, 2)} ${frame.quantity.unit}`;
    chart.setAxes(
      svg("path", { class: "head", d: outline }),
      ...named.map(({ left, middle }, at) =>
        svg("text", { class: "tiny", x: left, y: middle - 6 }, scene.names[at]),
      ),
      svg("text", { x: chart.width, y: chart.height + 22, class: "end" }, scale),
    );
  },

  mark(chart, view, { channel, name, style }) {
    const { boxes, width, height } = layout(chart, view.scene);
    const { left, middle } = boxes[channel];
    const box = svg("rect", {
      x: left - 3,
      y: middle - height / 2,
      width: width + 6,
      height,
      rx: 3,
    });
    const label = svg("text", { x: left, y: middle - height / 2 - 3 }, name);
    return svg("g", { class: style, "data-name": name }, box, label);
  },

  cursor(chart, view) {
    const { boxes, width, height } = layout(chart, view.scene);
    const share = shareOfZoom(view, view.time);
    const tick = ({ left, middle }) =>
      `M${left + share * width},${middle - height / 6}v${height / 3}`;
    return svg("path", {
      class: "faint",
      d: share < 0 || share > 1 ? "" : boxes.map(tick).join(""),
    });
  },

  /** A drag stays in the box where it began. */
  timeAt(chart, view, [x], start) {
    const cells = layout(chart, view.scene);
    const { left } = cells.boxes[nearestBox(cells, start).channel];
    return view.zoom[0] + clamp((x - left) / cells.width, 0, 1) * (view.zoom[1] - view.zoom[0]);
  },

  channelAt(chart, view, pointer) {
    const { channel, distance } = nearestBox(layout(chart, view.scene), pointer);
    return distance < 0.75 ? channel : null;
  },
};

/** The samples inside the zoom, no more than two for each pixel of a box. */
function samplesIn({ scene: { times }, zoom: [low, high] }, width) {
  const inside = range(0, times.length).filter((at) => times[at] >= low && times[at] <= high);
  const stride = Math.ceil(inside.length / (2 * width));
  return inside.filter((_, index) => index % stride === 0);
}

/** Colour the area between each line and its zero, above it (`side` -1) or below it (1). */
function shade(context, lines, side, color) {
  context.fillStyle = color;
  for (const { middle, xs, ys } of lines) {
    if (!ys.some((y) => side * (y - middle) > 1)) continue;
    context.beginPath();
    addLine(context, xs, ys, (y) => middle + side * Math.max(0, side * (y - middle)));
    context.lineTo(xs.at(-1), middle);
    context.lineTo(xs[0], middle);
    context.fill();
  }
}
