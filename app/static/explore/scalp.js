// One scalp map: the colours on a canvas, and the head and electrodes as SVG above it.

import { paintValues } from "locagg/colors.js";
import { contours } from "locagg/contours.js";
import { html, polyline, setAttributes, svg } from "locagg/dom.js";
import { argmin } from "locagg/numbers.js";

const LEVELS = [-0.8, -0.6, -0.4, -0.2, 0.2, 0.4, 0.6, 0.8];

export class ScalpMap {
  /** A map that is not `detailed` is coarser and has no electrodes. */
  constructor(scene, detailed) {
    Object.assign(this, { scene, detailed });
    this.grid = scene.grids[detailed ? "large" : "small"];
    const [{ radius }, { size }] = [scene, this.grid];
    const reach = Math.max(radius, 1.16) + 0.02;
    this.dot = Math.min(0.024, 0.13 * scene.spacing);
    this.canvas = html("canvas");
    this.contours = svg("path");
    this.marks = svg("g");
    this.electrodes = detailed ? scene.channels.map((channel) => this.#electrode(channel)) : [];
    const lines = svg("svg", { viewBox: [0, 0, size, size], class: "contours" }, this.contours);
    const disc = html("div", { class: "disc" }, this.canvas, lines);
    disc.style.width = `${(100 * radius) / reach}%`;
    this.svg = svg(
      "svg",
      { viewBox: [-reach, -reach, 2 * reach, 2 * reach] },
      svg("path", { class: "outline", d: scene.outline.map(polyline).join("") }),
      ...this.electrodes,
      this.marks,
    );
    this.element = html("div", { class: "scalp" }, disc, this.svg);
  }

  #electrode(channel) {
    const [cx, cy] = this.scene.xy[channel];
    const name = this.scene.names[channel];
    return svg("circle", { class: "electrode", "data-name": name, cx, cy, r: this.dot });
  }

  /** Draw `values`, one per electrode. Electrodes that are not `active` are hollow. */
  draw(values, limit, active, contoured = false) {
    this.electrodes.forEach((dot, channel) => dot.classList.toggle("off", !active[channel]));
    const same = this.values && values.every((value, at) => value === this.values[at]);
    if (same && limit === this.limit && contoured === this.contoured) return;
    if (!same) this.field = interpolate(this.grid, values);
    Object.assign(this, { values, limit, contoured });
    const { size } = this.grid;
    paintValues(this.canvas, this.field, size, limit, this.scene.palette);
    const levels = LEVELS.map((level) => level * limit);
    const d = contoured ? contours(this.field, size, levels) : "";
    if (d !== this.contours.getAttribute("d")) setAttributes(this.contours, { d });
  }

  /** Ring and name the electrodes in `marked`, each a {name, style}. */
  mark(marked) {
    const rings = marked.flatMap(({ name, style }) => {
      const place = this.scene.xy[this.scene.names.indexOf(name)];
      if (!place) return [];
      const [cx, cy] = place;
      const ring = ["halo", ""].map((kind) => svg("circle", { class: kind, cx, cy, r: 0.052 }));
      const label = svg("text", { transform: `translate(${cx},${cy - 0.085}) scale(0.01)` }, name);
      return svg("g", { class: `ring ${style}` }, ...ring, label);
    });
    this.marks.replaceChildren(...rings);
  }

  /** The electrode under the pointer, or null. */
  channelAt({ clientX, clientY }) {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(
      this.svg.getScreenCTM().inverse(),
    );
    const distance = (channel) =>
      Math.hypot(this.scene.xy[channel][0] - x, this.scene.xy[channel][1] - y);
    const nearest = argmin(this.scene.names.length, distance);
    return distance(nearest) <= Math.max(0.08, 0.75 * this.scene.spacing) ? nearest : null;
  }
}

/** The values at the electrodes, spread over the pixels of a grid. */
function interpolate(grid, values) {
  const { starts } = grid;
  const [pixels, shares] = [new Uint16Array(grid.pixels), new Float32Array(grid.values)];
  const field = new Float32Array(grid.size ** 2);
  for (let channel = 0; channel < values.length; channel++) {
    const value = values[channel];
    const stop = starts[channel + 1];
    for (let at = starts[channel]; at < stop; at++) field[pixels[at]] += value * shares[at];
  }
  return field;
}
