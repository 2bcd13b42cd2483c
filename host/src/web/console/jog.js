// Jogging by button, touch and key.

import { post } from "./api.js";
import { add, attempt, element, find } from "./dom.js";

/** The server shortens this to the travel, and ends the jog if the page falls silent. */
const HELD_DISTANCE = 5000;

/** @type {Record<string, string>} */
const KEYS = { ArrowLeft: "x-", ArrowRight: "x+", ArrowDown: "y-", ArrowUp: "y+", PageDown: "z-", PageUp: "z+" };

/** @type {?Promise<void>} The request of the jog that lasts while something is pressed. */
let held = null;

/** @param {string} way Such as "x+". */
function press(way) {
  if (held) return;
  const step = find("jog-step", HTMLSelectElement).value;
  const distance = (way[1] === "+" ? 1 : -1) * (step === "held" ? HELD_DISTANCE : Number(step));
  const speed = Number(find("jog-speed", HTMLInputElement).value) / 60;
  const request = attempt(post("jog", { axis: way[0], distance, speed }));
  if (step === "held") held = request;
}

async function release() {
  const request = held;
  held = null;
  // A cancel that overtook its jog would leave the machine running.
  if (request) await request.then(() => post("cancel-jog")).catch(() => attempt(post("cancel-jog")));
}

/** @param {import("./api.js").Machine} machine */
export function setUpJog(machine) {
  const ways = machine.axes.flatMap(({ name }) => [`${name}-`, `${name}+`]);
  for (const way of ways) {
    const key = add(element("jog-pad"), "button", way.toUpperCase().replace("-", "−"));
    key.dataset.jog = way;
    key.oncontextmenu = (event) => event.preventDefault();
    key.onpointerdown = (event) => event.button === 0 && press(way);
    key.onpointerleave = release;
    key.onkeydown = (event) => [" ", "Enter"].includes(event.key) && !event.repeat && press(way);
  }
  addEventListener("keydown", (event) => {
    const typing = event.target instanceof Element && event.target.matches("select, input:not([type=checkbox])");
    const plain = !event.altKey && !event.ctrlKey && !event.metaKey;
    if (typing || !plain || !find("jog-keys", HTMLInputElement).checked || !ways.includes(KEYS[event.key])) return;
    event.preventDefault();
    if (!event.repeat) press(KEYS[event.key]);
  });
  for (const name of ["keyup", "pointerup", "pointercancel", "blur", "pagehide"]) addEventListener(name, release);
}
