// The tab for coupling: the partners of the electrode that was picked last, in each band.

import { html, partsOf, setText } from "locagg/dom.js";
import { signed } from "locagg/numbers.js";
import { hoverOver, marked } from "locagg/picks.js";
import { ScalpMap } from "locagg/scalp.js";

/**
 * @typedef {object} Pairs The weights or the pattern, as app/plots/partners.py packs them.
 * @property {ArrayBuffer} values By band, electrode and partner.
 * @property {number} limit
 * @property {number[]} factors What the values are multiplied by at each iterate.
 * @property {string} title
 * @property {string} unit
 * @property {string} positive
 * @property {string} negative
 */

/**
 * @param {Record<string, HTMLElement>} parts
 * @param {any} view
 */
export function connectPartners(parts, view) {
  const { coupling } = view.scene;
  view.watch(["tab"], () => (parts.partners.hidden = view.tab !== "coupling"));
  if (!coupling) return parts.couplingTab.remove();

  /** @type {number[]} */
  const [band, ...pair] = coupling.strongest;
  view.band = band;
  parts.couplingMeaning.textContent = coupling.meaning;
  connectLargeMap(parts, view);
  connectBands(parts, view);
  parts.strongestPair.addEventListener("click", () => {
    view.set({ band, quantity: "patterns" });
    pickLast(view, pair[0]);
  });
  const names = pair.map((channel) => view.scene.names[channel]).join(" and ");
  parts.strongestPair.hidden = coupling.patterns.limit === 0;
  parts.strongestPair.textContent = `Strongest pattern: ${names}, ${coupling.bands[band]}`;
  watchOnTab(view, ["iterate", "pinned"], () => {
    const whose = view.pinned ? "Only B is drawn. " : "";
    setText(parts.couplingShare, whose + coupling.scopes[view.iterate - 1]);
  });
}

/**
 * @param {Record<string, HTMLElement>} parts
 * @param {any} view
 */
function connectLargeMap({ partnersFigure, partnersTitle, figure, tooltip }, view) {
  const { scene } = view;
  partnersFigure.append(/** @type {HTMLTemplateElement} */ (figure).content.cloneNode(true));
  const own = partsOf(partnersFigure);
  const map = new ScalpMap(scene, true);
  const everyone = scene.channels.map(() => true);
  own.map.append(map.element);
  own.bar.style.setProperty("--stops", scene.palette.join());

  own.stage.addEventListener("click", (/** @type {MouseEvent} */ event) => {
    const channel = map.channelAt(event);
    if (channel !== null) pickLast(view, channel);
  });
  hoverOver(own.stage, tooltip, view, (/** @type {PointerEvent} */ event) => {
    const channel = map.channelAt(event);
    const seed = seedOf(view);
    if (channel === null || seed === undefined || channel === seed) return null;
    const { factors, unit } = pairsOf(view);
    const value = factors[view.iterate - 1] * partnersIn(view, view.band)[channel];
    const pair = `${scene.names[seed]} and ${scene.names[channel]}`;
    return { channel, text: `${pair}: ${signed(value)} ${unit}` };
  });

  watchOnTab(view, ["quantity", "iterate", "picked", "band"], () => {
    const { title, factors, limit, unit, positive, negative } = pairsOf(view);
    const seed = seedOf(view);
    const end = factors[view.iterate - 1] * limit;
    map.draw(partnersIn(view, view.band), limit || 1, everyone, true);
    let blank = end ? "" : "Coupling adds nothing to this prediction.";
    if (seed === undefined) blank = "Pick an electrode to see its partners.";
    own.blank.hidden = !blank;
    const [high, low] = [signed(end, 2), signed(-end, 2)];
    const filter = `${title} of coupling; not tested`;
    const texts = { blank, high, low, unit, positive, negative, filter };
    for (const [part, text] of Object.entries(texts)) setText(own[part], text);
    const whose = seed === undefined ? "" : ` of ${scene.names[seed]}`;
    setText(partnersTitle, `Partners${whose} at ${scene.coupling.bands[view.band]}`);
  });
  watchOnTab(view, ["picked", "hovered"], () => {
    const wanted = [seedOf(view), view.hovered];
    map.mark(marked(view).filter((/** @type {any} */ mark) => wanted.includes(mark.channel)));
  });
}

/**
 * @param {Record<string, HTMLElement>} parts
 * @param {any} view
 */
function connectBands({ bands }, view) {
  /** @type {string[]} */
  const names = view.scene.coupling.bands;
  names.forEach((name, band) => {
    const map = new ScalpMap(view.scene, false);
    const button = html("button", { title: "Show this band." }, map.element, name);
    button.addEventListener("click", () => view.set({ band }));
    bands.append(button);
    watchOnTab(view, ["band"], () => (button.ariaPressed = String(view.band === band)));
    watchOnTab(view, ["quantity", "iterate", "picked"], () => {
      map.draw(partnersIn(view, band), pairsOf(view).limit || 1, []);
    });
  });
}

/**
 * Paint only while the tab is open, so that it costs the other tabs nothing.
 * @param {any} view
 * @param {string[]} keys
 * @param {() => unknown} paint
 */
function watchOnTab(view, keys, paint) {
  view.watch([...keys, "tab"], () => view.tab === "coupling" && paint());
}

/**
 * No pair was tested, so the pattern stands beside the tested effect.
 * @param {any} view
 * @returns {Pairs}
 */
function pairsOf({ scene, quantity }) {
  return quantity === "weights" ? scene.coupling.weights : scene.coupling.patterns;
}

/**
 * @param {any} view
 * @returns {number | undefined}
 */
function seedOf(view) {
  return view.picked.at(-1)?.channel;
}

/**
 * The value of each partner of the picked electrode, before the iterate's factor.
 * @param {any} view
 * @param {number} band
 */
function partnersIn(view, band) {
  const { values, factors } = pairsOf(view);
  const count = view.scene.names.length;
  const seed = seedOf(view);
  if (seed === undefined || !factors[view.iterate - 1]) return new Float32Array(count);
  const start = (band * count + seed) * count;
  return new Float32Array(values, start * Float32Array.BYTES_PER_ELEMENT, count);
}

/**
 * @param {any} view
 * @param {number} channel
 */
function pickLast(view, channel) {
  view.togglePick(channel);
  if (seedOf(view) !== channel) view.togglePick(channel); // it was picked before
}
