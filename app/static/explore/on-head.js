// The tab with each electrode's time series at its place on the head.

import { addLine } from "locagg/chart.js";
import { LINE_COLORS } from "locagg/colors.js";
import { polyline, svg } from "locagg/dom.js";
import { argmin, clamp, signed } from "locagg/numbers.js";

const MOST_NAMES = 80; // beyond this many electrodes their names would cover the traces
const WIDEST = 2.4; // the head is stretched sideways up to this much, to give the traces room

/** The box of every electrode, and the stretch from the map's plane to pixels. */
function layout(chart, { xy, spacing, radius }) {
  const reach = Math.max(radius + 0.4 * spacing, 1.15);
  const yScale = chart.height / (2 * reach);
  const xScale = Math.min(chart.width / (2 * reach), WIDEST * yScale);
  const place = ([x, y]) => [chart.width / 2 + x * xScale, chart.height / 2 + y * yScale];
  const [width, height] = [0.8 * spacing * xScale, 0.95 * spacing * yScale];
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
    const first = scene.times.findIndex((time) => time >= view.zoom[0]);
    const stop = scene.times.findLastIndex((time) => time <= view.zoom[1]) + 1;
    const offsets = scene.times.slice(first, stop).map((time) => shareOfZoom(view, time) * width);
    boxes.forEach(({ left, middle }, channel) => {
      const trace = frame.trace(channel).subarray(first, stop);
      const y = (value) => middle - (value / limit) * (height / 2);
      fillBySign(context, left, middle, width, trace, y);
      context.beginPath();
      addLine(context, offsets.map((offset) => left + offset), trace, y);
      context.strokeStyle = LINE_COLORS[2];
      context.stroke();
    });

    const outline = scene.outline.map((line) => polyline(line.map(place))).join("");
    const named = boxes.length <= MOST_NAMES ? boxes : [];
    const [from, to] = view.zoom.map((time) => scene.timeLabel(time));
    const scale = `Each box: ${from} to ${to}, ${signed(-limit, 2)} to ${signed(limit, 2)} ${frame.quantity.unit}`;
    chart.axes.replaceChildren(
      svg("path", { class: "head", d: outline }),
      ...named.map(({ left, middle }, at) => svg("text", { class: "tiny", x: left, y: middle - 4 }, scene.names[at])),
      svg("text", { x: chart.width, y: chart.height + 10, class: "end" }, scale),
    );
  },

  mark(chart, view, { channel, name, style }) {
    const { boxes, width, height } = layout(chart, view.scene);
    const [x, y] = [boxes[channel].left - 2, boxes[channel].middle - height / 2];
    const box = svg("rect", { x, y, width: width + 4, height, rx: 3 });
    return svg("g", { class: style, "data-name": name }, box, svg("text", { x, y: y - 3 }, name));
  },

  cursor(chart, view) {
    const { boxes, width, height } = layout(chart, view.scene);
    const share = shareOfZoom(view, view.time);
    const tick = ({ left, middle }) => `M${left + share * width},${middle - height / 4}v${height / 2}`;
    return svg("path", { class: "faint", d: share < 0 || share > 1 ? "" : boxes.map(tick).join("") });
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

/** Shade between the trace and its zero line, with one bar for each pixel of the box. */
function fillBySign(context, left, middle, width, trace, y) {
  for (let x = 0; x < width; x++) {
    const top = y(trace[Math.round((x / width) * (trace.length - 1))]);
    if (Math.abs(top - middle) < 0.5) continue;
    context.fillStyle = LINE_COLORS.at(top < middle ? -1 : 0);
    context.fillRect(Math.round(left + x), middle, 1, top - middle);
  }
}
