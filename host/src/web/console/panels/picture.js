// The job's picture: zoom, pan, and a click to move there.

import { attemptUnless } from "../controls.js";
import { element, find, write } from "../dom.js";
import { Layer, colour, drawGrid, penOf, projection, reliefImage } from "../drawing.js";
import { proposeMove } from "../gcode.js";
import { now, onChange, whyNotByHand } from "../state.js";

const MARGIN = 28;
/** The path is drawn anew once the view has rested this long. */
const SETTLE_MS = 150;
const canvas = find("path", HTMLCanvasElement);

/** @type {?import("../types.js").Preview} */
let job = null;
/** @type {?HTMLCanvasElement} */
let relief = null;
/** @type {?Layer} */
let shown = null;
/** @type {?Layer} The one that takes its place when it is complete. */
let coming = null;
let view = { x: 0, y: 0, scale: 1 };
let [fitted, done, frame, settleTimer] = [true, -1, 0, 0];

/**
 * @param {?import("../types.js").Preview} preview
 * @param {boolean} isNew Whether it is another job than before, which is shown whole.
 */
export function showPicture(preview, isNew) {
  [job, relief, shown] = [preview, preview?.relief ? reliefImage(preview.relief) : null, null];
  const [low, high] = preview?.relief?.range ?? [];
  const depth = () => `Z from ${(low - now.work_offset[2]).toFixed(2)} (blue) to ${(high - now.work_offset[2]).toFixed(2)} (yellow)`;
  write(element("legend"), !preview?.relief ? "" : preview.relief.kind === "power" ? "Darker is more power" : depth());
  if (isNew || fitted) fit();
  else redraw();
}

function fit() {
  const points = job?.path.length ? job.path : [-50, 50].map((reach) => now.position.map((at) => at + reach));
  const [[x, width], [y, height]] = [0, 1].map((axis) => {
    const low = points.reduce((least, point) => Math.min(least, point[axis]), Infinity);
    const high = points.reduce((most, point) => Math.max(most, point[axis]), -Infinity);
    return [(low + high) / 2, Math.max(high - low, 1)];
  });
  const room = (/** @type {number} */ pixels) => Math.max(pixels - 2 * MARGIN * devicePixelRatio, 1);
  view = { x, y, scale: Math.min(room(canvas.width) / width, room(canvas.height) / height) };
  fitted = true;
  canvas.classList.remove("zoomed");
  redraw();
}

function redraw() {
  coming = job && !relief ? new Layer(job.path, view, canvas) : null;
  repaint();
}

const repaint = () => void (frame ||= requestAnimationFrame(paint));

function paint() {
  frame = 0;
  if (coming && !coming.advance(done)) [shown, coming] = [coming, null];
  if (coming || shown?.advance(done)) repaint();
  const [pen, { across, down }, layer] = [penOf(canvas), projection(view, canvas), shown ?? coming];
  pen.clearRect(0, 0, canvas.width, canvas.height);
  drawGrid(canvas, view, now.work_offset);
  if (relief && job?.relief) {
    const { corner, pitch } = job.relief;
    pen.drawImage(relief, across(corner[0]), down(corner[1]), relief.width * pitch * view.scale, relief.height * pitch * view.scale);
  } else if (layer) {
    const [width, height] = [layer.canvas.width, layer.canvas.height].map((side) => (side * view.scale) / layer.view.scale);
    pen.drawImage(layer.canvas, across(layer.view.x) - width / 2, down(layer.view.y) - height / 2, width, height);
  }
  pen.fillStyle = colour("--trail");
  pen.beginPath();
  pen.arc(across(now.position[0]), down(now.position[1]), 5 * devicePixelRatio, 0, 2 * Math.PI);
  pen.fill();
  canvas.ariaBusy = String(coming !== null);
}

/**
 * Moves the picture by some pixels of the page, and magnifies it about a point given from its middle.
 * @param {number[]} by
 * @param {number} [factor]
 * @param {number[]} [about]
 */
function shift([right, down], factor = 1, [x, y] = [0, 0]) {
  const scale = Math.min(Math.max(view.scale * factor, 0.02), 20_000);
  const [before, after] = [devicePixelRatio / view.scale, devicePixelRatio / scale];
  view = { x: view.x + (x - right) * before - x * after, y: view.y - (y - down) * before + y * after, scale };
  fitted = false;
  if (factor !== 1) canvas.classList.add("zoomed");
  if (shown) coming = null;
  clearTimeout(settleTimer);
  settleTimer = setTimeout(redraw, SETTLE_MS);
  repaint();
}

/** @param {MouseEvent} event */
const fromMiddle = (event) => [event.offsetX - canvas.clientWidth / 2, event.offsetY - canvas.clientHeight / 2];

/** @param {(x: number, y: number) => void} choose Hears of a click, in machine coordinates. */
function setUpGestures(choose) {
  /** @type {Map<number, number[]>} */
  const pointers = new Map();
  let dragged = 0;
  canvas.onpointerdown = (event) => {
    if (!pointers.size) dragged = 0;
    pointers.set(event.pointerId, fromMiddle(event));
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => void pointers.delete(event.pointerId);
  canvas.onpointermove = (event) => {
    const [from, to] = [pointers.get(event.pointerId), fromMiddle(event)];
    if (!from) return;
    pointers.set(event.pointerId, to);
    const other = [...pointers.values()].find((point) => point !== to);
    const apart = (/** @type {number[]} */ a, /** @type {number[]} */ b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
    dragged += apart(from, to);
    if (other) shift([0, 0], apart(to, other) / (apart(from, other) || 1), other);
    else if (dragged > 4) shift([to[0] - from[0], to[1] - from[1]]);
  };
  canvas.onclick = (event) => {
    const [x, y] = fromMiddle(event).map((pixels) => (pixels * devicePixelRatio) / view.scale);
    if (dragged <= 4) choose(view.x + x, view.y - y);
  };
  canvas.onwheel = (event) => {
    event.preventDefault();
    shift([0, 0], event.deltaY < 0 ? 1.2 : 1 / 1.2, fromMiddle(event));
  };
  canvas.onkeydown = (event) => {
    const by = { ArrowLeft: [40, 0], ArrowRight: [-40, 0], ArrowUp: [0, 40], ArrowDown: [0, -40] }[event.key];
    if (!by) return;
    event.preventDefault();
    shift(by);
  };
  element("zoom-in").onclick = () => shift([0, 0], 1.5);
  element("zoom-out").onclick = () => shift([0, 0], 1 / 1.5);
  element("zoom-fit").onclick = fit;
}

/**
 * @param {import("../types.js").Machine} machine
 * @param {() => number} command The running command of the job in the picture.
 */
export function setUpPicture(machine, command) {
  setUpGestures((x, y) => attemptUnless(whyNotByHand, () => proposeMove(machine, { x: x - now.work_offset[0], y: y - now.work_offset[1] })));
  new ResizeObserver(() => {
    if (!canvas.clientWidth) return;
    [canvas.width, canvas.height] = [canvas.clientWidth * devicePixelRatio, canvas.clientHeight * devicePixelRatio];
    (fitted ? fit : redraw)();
  }).observe(canvas);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
  onChange(() => [now.position, now.work_offset, command()], () => {
    const again = command() < done;
    done = command();
    (again ? redraw : repaint)();
  });
}
