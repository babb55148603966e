// The tab with one row of colours per electrode, left side first, each side from front to back.

import { paintValues } from "locagg/colors.js";
import { html, svg } from "locagg/dom.js";
import { clamp } from "locagg/numbers.js";

const LABEL_HEIGHT = 12;
const source = html("canvas");

export const image = {
  draw(chart, view) {
    const { scene, frame } = view;
    const { rows, times, edges } = scene;
    const context = chart.begin(view.zoom, [rows.length, 0]);
    const values = new Float32Array(frame.values.length);
    rows.forEach((channel, row) => values.set(frame.trace(channel), row * times.length));
    paintValues(source, values, times.length, view.limit, scene.palette);
    context.imageSmoothingEnabled = false;
    const stride = scene.isEven ? times.length : 1; // uneven samples each get their own width
    for (let at = 0; at < times.length; at += stride) {
      const [left, right] = [edges[at], edges[at + stride]].map((edge) => Math.round(chart.x(edge)));
      context.drawImage(source, at, 0, stride, rows.length, left, 0, right - left, chart.height);
    }

    const every = Math.ceil((rows.length * LABEL_HEIGHT) / chart.height);
    const labels = rows.map((channel, row) => [row + 0.5, scene.names[channel]]);
    const yTicks = labels.filter((_, row) => row % every === 0);
    chart.drawAxes({ xLabel: scene.timeTitle, yLabel: "right · midline · left", yTicks });
  },

  mark(chart, view, { channel, name, style }) {
    const y = chart.y(view.scene.rows.indexOf(channel));
    const height = chart.y(1);
    const box = svg("rect", { x: 1, y: y - 1, width: chart.width - 2, height: height + 2 });
    const label = svg("text", { x: 6, y: y < 16 ? y + height + 13 : y - 4 }, name);
    return svg("g", { class: style, "data-name": name }, box, label);
  },

  cursor: (chart, view) => chart.rule(view.time, "on-map"),

  timeAt: (chart, view, [x]) => chart.valueAtX(x),

  channelAt(chart, { scene: { rows } }, [, y]) {
    return rows[clamp(Math.floor((y / chart.height) * rows.length), 0, rows.length - 1)];
  },
};
