// Numbers as people read them, and small numeric helpers.

const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";

export function format(value, digits = 3) {
  const size = Math.abs(value);
  if (size === 0 || (size >= 1e-4 && size < 1e6)) {
    return String(+value.toPrecision(digits)).replace("-", "−");
  }
  const [mantissa, exponent] = value.toExponential(digits - 1).split("e");
  const power = String(+exponent)
    .replace("-", "⁻")
    .replace(/\d/g, (digit) => SUPERSCRIPTS[digit]);
  return `${+mantissa}×10${power}`.replace("-", "−");
}

export function signed(value, digits = 3) {
  return (value > 0 ? "+" : "") + format(value, digits);
}

/** About `count` round values from `low` to `high`, no closer than `smallestStep`. */
export function ticks([low, high], count, smallestStep = 0) {
  const rough = Math.max((high - low) / Math.max(count, 2), smallestStep);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough * 0.75);
  return range(Math.ceil(low / step), Math.floor(high / step) + 1).map((index) => index * step);
}

export function range(start, stop) {
  return Array.from({ length: Math.max(0, stop - start) }, (_, index) => start + index);
}

export function clamp(value, low, high) {
  return Math.min(high, Math.max(low, value));
}

/** The index below `count` at which `cost` is smallest. */
export function argmin(count, cost) {
  let [best, least] = [0, Infinity];
  for (let index = 0; index < count; index++) {
    const value = cost(index);
    if (value < least) [best, least] = [index, value];
  }
  return best;
}
