// What the user is looking at. Controls change it; each panel repaints when its part has changed.

import { argmin, clamp } from "locagg/numbers.js";

const PICK_COLORS = 6; // explore.css has this many
const FEWEST_SAMPLES_IN_ZOOM = 4;

/** Whatever changes the values on screen or their scale. */
export const VALUES = ["iterate", "quantity", "sameScale", "pinned"];

export class View {
  #painters = [];
  #changed = new Set();
  #paintRequested = false;

  quantity = "weights";
  tab = "butterfly";
  sameScale = false;
  playing = false;
  pinned = null; // {scene, iterate}: what the current iterate is compared with
  hovered = null;
  picked = []; // {channel, color}

  constructor(scene, iterate, time) {
    this.scene = scene;
    this.iterate = iterate;
    this.sample = scene.nearestSample(time);
    this.zoom = scene.span;
    const values = this.frame.map(this.sample);
    const strongest = argmin(values.length, (channel) => -Math.abs(values[channel]));
    const tested = scene.tested?.strongest ?? null;
    if (tested !== null) this.togglePick(tested);
    else if (values[strongest] !== 0) this.togglePick(strongest);
  }

  get time() {
    return this.scene.times[this.sample];
  }

  get frame() {
    return this.scene.frame(this.quantity, this.iterate);
  }

  get pinnedFrame() {
    return this.pinned?.scene.frame(this.quantity, this.pinned.iterate);
  }

  /** Whether the pinned values are on the same footing, so that they can be subtracted. */
  get comparable() {
    return this.pinned !== null && !this.pinnedFrame.quantity.mismatch;
  }

  /** The end of the scale. It never depends on the time. */
  get limit() {
    const frames = this.comparable ? [this.frame, this.pinnedFrame] : [this.frame];
    return Math.max(...frames.map((frame) => this.limitOf(frame))) || 1;
  }

  limitOf(frame) {
    return this.sameScale ? Math.max(...frame.quantity.limits) : frame.limit;
  }

  goTo(iterate) {
    this.set({ iterate: clamp(Math.round(iterate), 1, this.scene.iterates.length) });
  }

  goToSample(wanted) {
    const sample = clamp(wanted, 0, this.scene.times.length - 1);
    this.set({ sample });
  }

  goToTime(time) {
    this.goToSample(this.scene.nearestSample(time));
  }

  /** Show `width` of the time axis from `start`, as far as the axis allows. */
  zoomTo(start, width) {
    const [first, last] = this.scene.span;
    const shown = clamp(width, FEWEST_SAMPLES_IN_ZOOM * this.scene.step, last - first);
    const low = clamp(start, first, last - shown);
    this.set({ zoom: shown < last - first ? [low, low + shown] : this.scene.span });
  }

  zoomBy(factor, around = this.time) {
    const [low, high] = this.zoom;
    this.zoomTo(around - (around - low) * factor, (high - low) * factor);
  }

  togglePick(channel) {
    const others = this.picked.filter((pick) => pick.channel !== channel);
    if (others.length < this.picked.length) return this.set({ picked: others });
    const kept = others.slice(1 - PICK_COLORS);
    const color = argmin(PICK_COLORS, (index) => +kept.some((pick) => pick.color === index));
    this.set({ picked: [...kept, { channel, color }] });
  }

  set(changes) {
    for (const [key, value] of Object.entries(changes)) {
      if (this[key] === value) continue;
      this[key] = value;
      this.touch(key);
    }
  }

  /** Repaint what depends on `key`, once per screen refresh however many changes arrive. */
  touch(key) {
    this.#changed.add(key);
    if (!this.#paintRequested) requestAnimationFrame(() => this.#paint());
    this.#paintRequested = true;
  }

  /** Call `paint` now and after each change to one of `keys`. */
  watch(keys, paint) {
    this.#painters.push({ keys, paint });
    paint();
  }

  #paint() {
    const changed = this.#changed;
    this.#changed = new Set();
    this.#paintRequested = false;
    for (const { keys, paint } of this.#painters) {
      if (keys.some((key) => changed.has(key))) paint();
    }
  }
}
