// Draws a job from above. A view is the point in the middle, and the pixels in a millimetre.

/** @typedef {{x: number, y: number, scale: number}} View */
/** @typedef {import("./types.js").Relief} Relief */

/** So many points are drawn in a frame, so that a large job never keeps Hold waiting. */
const SLICE = 600;

/** @param {string} name */
export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);

/** @param {HTMLCanvasElement} canvas */
export const penOf = (canvas) => /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));

/**
 * From millimetres to pixels.
 * @param {View} view
 * @param {{width: number, height: number}} size
 */
export const projection = ({ x, y, scale }, { width, height }) => ({
  across: (/** @type {number} */ at) => width / 2 + (at - x) * scale,
  down: (/** @type {number} */ at) => height / 2 - (at - y) * scale,
});

/**
 * One pixel for each cell: more power is darker, as on the work, and deeper is bluer.
 * @param {Relief} relief
 */
export function reliefImage({ kind, columns, cells }) {
  const rows = cells.length / 2 / columns;
  const image = new ImageData(columns, rows);
  const [low, high] = kind === "power" ? [[250, 246, 236], [25, 18, 12]] : [[20, 45, 120], [250, 225, 130]];
  const digit = (/** @type {number} */ at) => (cells.charCodeAt(at) & 15) + (cells.charCodeAt(at) >> 6) * 9;
  for (let cell = 0; cell < columns * rows; cell++) {
    const level = 16 * digit(2 * cell) + digit(2 * cell + 1);
    for (let part = 0; part < 3; part++) image.data[4 * cell + part] = low[part] + ((high[part] - low[part]) * (level - 1)) / 254;
    image.data[4 * cell + 3] = level && 255;
  }
  const canvas = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
  penOf(canvas).putImageData(image, 0, 0);
  return canvas;
}

/** The path in one view, drawn a slice at a time. Panning and zooming only move this bitmap. */
export class Layer {
  /**
   * @param {number[][]} path
   * @param {View} view
   * @param {{width: number, height: number}} size
   */
  constructor(path, view, { width, height }) {
    this.path = path;
    this.view = { ...view };
    this.canvas = Object.assign(document.createElement("canvas"), { width, height });
    /** The points that are drawn as planned, and as done. */
    this.planned = 1;
    this.done = 1;
  }

  /**
   * Draws the next slice. Returns whether there was one.
   * @param {number} command The job's commands before this one are done.
   */
  advance(command) {
    const { path } = this;
    if (this.planned < path.length) {
      const end = Math.min(this.planned + SLICE, path.length);
      this.stroke(this.planned, end, 0, "--line", 1);
      this.stroke(this.planned, end, 1, "--planned", 1);
      this.planned = end;
      return true;
    }
    const from = this.done;
    while (this.done < Math.min(from + SLICE, path.length) && path[this.done][3] < command) this.done++;
    if (this.done > from) this.stroke(from, this.done, 1, "--done", 1.6);
    return this.done > from;
  }

  /**
   * @param {number} from
   * @param {number} to
   * @param {number} works
   * @param {string} name
   * @param {number} width
   */
  stroke(from, to, works, name, width) {
    const [pen, { across, down }] = [penOf(this.canvas), projection(this.view, this.canvas)];
    pen.beginPath();
    for (let index = from - 1; index < to; index++) {
      const point = this.path[index];
      pen[index >= from && point[2] === works ? "lineTo" : "moveTo"](across(point[0]), down(point[1]));
    }
    Object.assign(pen, { strokeStyle: colour(name), lineWidth: width * devicePixelRatio, lineJoin: "bevel" }).stroke();
  }
}

/**
 * Lines at round work coordinates.
 * @param {HTMLCanvasElement} canvas
 * @param {View} view
 * @param {number[]} zero
 */
export function drawGrid(canvas, view, zero) {
  const [pen, { across, down }, dot] = [penOf(canvas), projection(view, canvas), devicePixelRatio];
  const least = (60 * dot) / view.scale;
  const pitch = [1, 2, 5, 10].map((n) => n * 10 ** Math.floor(Math.log10(least))).find((p) => p >= least) ?? least;
  const marks = (/** @type {number} */ middle, /** @type {number} */ pixels) => {
    const first = Math.ceil((middle - pixels / 2 / view.scale) / pitch);
    return Array.from({ length: Math.ceil(pixels / view.scale / pitch) }, (_, n) => Number(((first + n) * pitch).toFixed(3)));
  };
  const [xs, ys] = [marks(view.x - zero[0], canvas.width), marks(view.y - zero[1], canvas.height)];
  pen.fillStyle = colour("--line");
  for (const x of xs) pen.fillRect(across(x + zero[0]), 0, x ? dot / 2 : 2 * dot, canvas.height);
  for (const y of ys) pen.fillRect(0, down(y + zero[1]), canvas.width, y ? dot / 2 : 2 * dot);
  pen.fillStyle = colour("--quiet");
  pen.font = `${11 * dot}px system-ui`;
  for (const x of xs) if (across(x + zero[0]) > 30 * dot) pen.fillText(String(x), across(x + zero[0]) + 3 * dot, canvas.height - 4 * dot);
  for (const y of ys) if (down(y + zero[1]) < canvas.height - 12 * dot) pen.fillText(String(y), 3 * dot, down(y + zero[1]) - 3 * dot);
}
