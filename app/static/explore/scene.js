// Read access to one model's path, as app/plots/scene.py packs it. Iterates count from 1.

import { argmin, range } from "locagg/numbers.js";

export class Scene {
  constructor(packed) {
    Object.assign(this, packed);
    this.norms = new Float32Array(packed.norms);
    this.active = new Uint8Array(packed.active);
    this.channels = range(0, this.names.length);
    this.iterates = range(1, this.loss.length + 1);
    const [first, last] = [this.times[0], this.times.at(-1)];
    this.span = last > first ? [first, last] : [first - 1, first + 1];
    this.step = (this.span[1] - this.span[0]) / Math.max(1, this.times.length - 1);
  }

  /** One iterate of a quantity ("weights", "patterns" or "effect"). */
  frame(quantity, iterate) {
    return new Frame(this, this.quantities[quantity], iterate);
  }

  norm(iterate, channel) {
    return this.norms[(iterate - 1) * this.names.length + channel];
  }

  nearestSample(time) {
    return argmin(this.times.length, (sample) => Math.abs(this.times[sample] - time));
  }

  covers(time) {
    return time >= this.span[0] - this.step / 2 && time <= this.span[1] + this.step / 2;
  }

  roundTime(time) {
    const decimals = this.timeUnit === "ms" && this.step >= 1 ? 0 : 2;
    return +time.toFixed(decimals);
  }

  timeLabel(time) {
    return `${this.roundTime(time)} ${this.timeUnit}`.replace("-", "−");
  }
}

class Frame {
  constructor(scene, quantity, iterate) {
    const [channels, samples] = [scene.names.length, scene.times.length];
    const size = channels * samples;
    Object.assign(this, { scene, quantity, iterate, samples });
    const row = quantity.fixed ? 0 : iterate - 1;
    this.values = new Float32Array(quantity.values, row * size * 4, size);
    this.active = scene.active.subarray((iterate - 1) * channels, iterate * channels);
    this.limit = quantity.limits[row];
    this.latencies = quantity.latencies[row];
  }

  /** One electrode over time. */
  trace(channel) {
    return this.values.subarray(channel * this.samples, (channel + 1) * this.samples);
  }

  /** All electrodes at one sample. */
  map(sample) {
    return this.scene.channels.map((channel) => this.values[channel * this.samples + sample]);
  }
}
