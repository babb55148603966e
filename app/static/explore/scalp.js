// One scalp map: the colours on a canvas, and the head and electrodes as SVG above it.

import { paintValues } from "locagg/colors.js";
import { contours } from "locagg/contours.js";
import { html, polyline, setAttributes, svg } from "locagg/dom.js";
import { argmin } from "locagg/numbers.js";

const LEVELS = [-0.8, -0.6, -0.4, -0.2, 0.2, 0.4, 0.6, 0.8];

export class ScalpMap {
  /** A map that is not `detailed` has no electrodes or contours. */
  constructor(scene, detailed) {
    Object.assign(this, { scene, detailed });
    const { radius, pixels } = scene;
    const reach = Math.max(radius, 1.16) + 0.02;
    this.dot = Math.min(0.024, 0.13 * scene.spacing);
    this.canvas = html("canvas");
    this.contours = svg("path");
    this.marks = svg("g");
    this.electrodes = detailed ? scene.channels.map((channel) => this.#electrode(channel)) : [];
    const lines = svg("svg", { viewBox: [0, 0, pixels, pixels], class: "contours" }, this.contours);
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
  draw(values, limit, active) {
    this.electrodes.forEach((dot, channel) => dot.classList.toggle("off", !active[channel]));
    if (limit === this.limit && values.every((value, at) => value === this.values[at])) return;
    Object.assign(this, { values, limit });
    const { pixels, palette } = this.scene;
    const field = this.scene.interpolate(values);
    paintValues(this.canvas, field, pixels, limit, palette);
    if (!this.detailed) return;
    const levels = LEVELS.map((level) => level * limit);
    setAttributes(this.contours, { d: contours(field, pixels, levels) });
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
