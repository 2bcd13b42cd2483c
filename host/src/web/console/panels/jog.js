// Jogging by button, touch and key.

import { post } from "../api.js";
import { attempt, attemptUnless, guard } from "../controls.js";
import { add, element, input, remember, select } from "../dom.js";
import { jogFeed } from "../gcode.js";
import { whyNotJog } from "../state.js";

/** The server shortens this to the travel, and ends the jog if the page falls silent. */
const HELD_DISTANCE = 5000;

/** What a click without a press, as from a screen reader, moves in place of a held jog. */
const NUDGE = 0.1;

/** A finger must rest this long, because it may be about to scroll. */
const TOUCH_DELAY_MS = 350;

/** @type {Record<string, string>} */
const KEYS = { ArrowLeft: "x-", ArrowRight: "x+", ArrowDown: "y-", ArrowUp: "y+", PageDown: "z-", PageUp: "z+" };

/** @type {?Promise<void>} The request of the jog that lasts while something is pressed. */
let held = null;
let touchTimer = 0;

const lasts = () => select("jog-step").value === "held";

/**
 * @param {string} way Such as "x+".
 * @param {number} length
 */
const jog = async (way, length) =>
  attemptUnless(whyNotJog, () => post("jog", { axis: way[0], distance: way[1] === "+" ? length : -length, speed: jogFeed() / 60 }));

/** @param {string} way */
function press(way) {
  if (lasts()) held ??= jog(way, HELD_DISTANCE);
  else jog(way, Number(select("jog-step").value));
}

async function release() {
  clearTimeout(touchTimer);
  const request = held;
  held = null;
  // A cancel that overtook its jog would leave the machine running.
  if (request) await request.then(() => post("cancel-jog")).catch(() => attempt(() => post("cancel-jog")));
}

/** @param {string} way */
function addButton(way) {
  const key = add(element("jog-pad"), "button", way.toUpperCase().replace("-", "−"));
  key.dataset.jog = way;
  guard(key, whyNotJog);
  // A step is taken on the click, which a scroll never gives.
  key.addEventListener("click", (event) => (lasts() ? event.detail === 0 && jog(way, NUDGE) : press(way)));
  key.addEventListener("contextmenu", (event) => event.preventDefault());
  key.addEventListener("pointerleave", release);
  key.addEventListener("pointerdown", (event) => {
    if (!lasts() || event.button !== 0) return;
    clearTimeout(touchTimer);
    if (event.pointerType === "mouse") press(way);
    else touchTimer = setTimeout(() => press(way), TOUCH_DELAY_MS);
  });
  key.onkeydown = key.onkeyup = (event) => {
    if (!lasts() || ![" ", "Enter"].includes(event.key)) return;
    event.preventDefault();
    if (event.type === "keydown" && !event.repeat) press(way);
  };
}

/** @param {import("../types.js").Machine} machine */
export function setUpJog(machine) {
  const ways = machine.axes.flatMap(({ name }) => [`${name}-`, `${name}+`]);
  ways.forEach(addButton);
  remember(input("jog-speed"));
  addEventListener("keydown", (event) => {
    // Arrows that scroll, pan or choose something must not jog too.
    const own = "select, textarea, input:not([type=checkbox]), [tabindex], [role=dialog] *";
    const taken = event.target instanceof Element && event.target.matches(own);
    const plain = !event.altKey && !event.ctrlKey && !event.metaKey;
    if (taken || !plain || !input("jog-keys").checked || !ways.includes(KEYS[event.key])) return;
    event.preventDefault();
    if (!event.repeat) press(KEYS[event.key]);
  });
  for (const name of ["keyup", "pointerup", "pointercancel", "blur", "pagehide"]) addEventListener(name, release);
}
