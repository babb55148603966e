// The diverging colour scale.

/** Paint `values`, row by row from the top, onto a canvas with one pixel for each. */
export function paintValues(canvas, values, width, limit, palette) {
  const height = values.length / width;
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const colors = pixelsOf(palette);
  const middle = (colors.length - 1) / 2;
  const image = new ImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  for (let index = 0; index < pixels.length; index++) {
    const share = Math.min(1, Math.max(-1, values[index] / limit));
    pixels[index] = colors[Math.round(middle * (1 + share))];
  }
  contextOf(canvas).putImageData(image, 0, 0);
}

/** A context that draws without the graphics card, which is slow at thousands of thin lines. */
export function contextOf(canvas) {
  return canvas.getContext("2d", { willReadFrequently: true });
}

const packed = new WeakMap();

function pixelsOf(palette) {
  if (!packed.has(palette)) {
    const bytes = palette.flatMap((hex) => `${hex}ff`.match(/\w\w/g).map((b) => parseInt(b, 16)));
    packed.set(palette, new Uint32Array(Uint8Array.from(bytes).buffer));
  }
  return packed.get(palette);
}

/** Colours of lines, from the most negative to the most positive, that show on light and dark. */
export const LINE_COLORS = ["#2a7fd0", "#5b94c6", "#969ca6", "#d17a68", "#d93a34"];
