// Contour lines by marching squares.

/** The "d" attribute of the lines where a square `field` crosses `levels`, in units of pixels. */
export function contours(field, size, levels) {
  const segments = [];
  for (let y = 0; y < size - 1; y++) {
    for (let x = 0; x < size - 1; x++) {
      const at = y * size + x;
      const [a, b, c, d] = [field[at], field[at + 1], field[at + size + 1], field[at + size]];
      const [low, high] = [Math.min(a, b, c, d), Math.max(a, b, c, d)];
      for (const level of levels) {
        if (low < level && level <= high) segments.push(crossings(x, y, [a, b, c, d], level));
      }
    }
  }
  return segments.join("");
}

const CORNERS = [
  [0.5, 0.5],
  [1.5, 0.5],
  [1.5, 1.5],
  [0.5, 1.5],
];

function crossings(x, y, values, level) {
  let [path, count] = ["", 0];
  values.forEach((from, corner) => {
    const next = (corner + 1) % 4;
    if (from < level === values[next] < level) return;
    const share = (level - from) / (values[next] - from);
    const [[x0, y0], [x1, y1]] = [CORNERS[corner], CORNERS[next]];
    const point = [x + x0 + share * (x1 - x0), y + y0 + share * (y1 - y0)];
    path += (count++ % 2 ? "L" : "M") + point.map((value) => value.toFixed(2));
  });
  return path;
}
