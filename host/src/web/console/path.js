// The job from above: planned, done, and the trail of the tool.

import { find } from "./dom.js";

const MARGIN = 30;
const TRAIL_POINTS = 3000;
const canvas = find("path", HTMLCanvasElement);

/** @type {number[][]} */
let planned = [];
/** @type {number[][]} */
let trail = [];
let done = -1;
let shown = "";

/** @param {number[][]} path */
export function setPath(path) {
  planned = path;
  trail = trail.slice(-1);
  shown = "";
}

/**
 * @param {number[]} position
 * @param {number} command The job's commands before this one are done.
 */
export function drawPath([x, y], command) {
  const picture = [x, y, command, canvas.clientWidth, canvas.clientHeight].join();
  if (picture === shown) return;
  shown = picture;
  if (command < done) trail = [];
  done = command;
  trail.push([x, y]);
  // Beside a job's own path, the chords between polls would look like the tool straying.
  trail = trail.slice(planned.length ? -1 : -TRAIL_POINTS);
  paint();
}

/**
 * The middle and the length of the stretch that the points cover on one axis.
 * @param {number[][]} points
 * @param {number} axis
 */
function span(points, axis) {
  const low = points.reduce((least, point) => Math.min(least, point[axis]), Infinity);
  const high = points.reduce((most, point) => Math.max(most, point[axis]), -Infinity);
  return [(low + high) / 2, Math.max(high - low, 1)];
}

function paint() {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  if (!pen || Math.min(width, height) <= 2 * MARGIN) return;
  pen.scale(devicePixelRatio, devicePixelRatio);
  const style = getComputedStyle(canvas);
  const [[midX, spanX], [midY, spanY]] = [0, 1].map((axis) => span(planned.concat(trail), axis));
  const scale = Math.min((width - 2 * MARGIN) / spanX, (height - 2 * MARGIN) / spanY);
  const across = (/** @type {number} */ x) => width / 2 + (x - midX) * scale;
  const down = (/** @type {number} */ y) => height / 2 - (y - midY) * scale;

  const pitch = [1, 2, 5, 10].map((n) => n * 10 ** Math.floor(Math.log10(60 / scale))).find((p) => p * scale >= 60) ?? 1;
  const marks = (/** @type {number} */ middle, /** @type {number} */ pixels) => {
    const first = Math.ceil((middle - pixels / 2 / scale) / pitch);
    return Array.from({ length: Math.ceil(pixels / scale / pitch) }, (_, n) => Number(((first + n) * pitch).toFixed(3)));
  };
  pen.fillStyle = style.getPropertyValue("--line");
  for (const x of marks(midX, width)) pen.fillRect(across(x), 0, 0.5, height);
  for (const y of marks(midY, height)) pen.fillRect(0, down(y), width, 0.5);
  pen.fillStyle = style.getPropertyValue("--quiet");
  pen.font = "11px system-ui";
  for (const x of marks(midX, width).filter((x) => across(x) > MARGIN)) pen.fillText(String(x), across(x) + 3, height - 4);
  for (const y of marks(midY, height).filter((y) => down(y) > 14)) pen.fillText(String(y), 3, down(y) - 3);

  /** @type {[number[][], (point: number[]) => boolean, string, number][]} */
  const layers = [
    [planned, (point) => !point[2], "--line", 0.7],
    [planned, (point) => point[2] === 1 && point[3] >= done, "--planned", 1],
    [planned, (point) => point[2] === 1 && point[3] < done, "--done", 1.5],
    [trail, () => true, "--trail", 1.5],
  ];
  for (const [points, chosen, colour, lineWidth] of layers) {
    pen.beginPath();
    for (const point of points) pen[chosen(point) ? "lineTo" : "moveTo"](across(point[0]), down(point[1]));
    Object.assign(pen, { strokeStyle: style.getPropertyValue(colour), lineWidth, lineJoin: "round" }).stroke();
  }
  const [x, y] = trail[trail.length - 1];
  pen.fillStyle = pen.strokeStyle;
  pen.beginPath();
  pen.arc(across(x), down(y), 5, 0, 2 * Math.PI);
  pen.fill();
}
