// Finding the work's zero with a probe: its top, a corner, or the centre of a hole.

import { onClick, propose } from "../controls.js";
import { POSITIVE, element, input, log, number, remember, select } from "../dom.js";
import { sendMetric } from "../gcode.js";
import { now, whyNotByHand, workPosition } from "../state.js";

/** The tool backs off this far after each touch, and touches the second time at this share of the speed. */
const [BACK_OFF, SLOW] = [2, 0.2];

/** The tool goes this far below the plate's top to touch its sides. */
const SIDE_DEPTH = 3;

const LETTERS = "XYZ";

/** @typedef {{steps: string[], lines: string[]}} Routine */

/** @param {string} name */
const field = (name) => number(input(`probe-${name}`), ["plate", "wall"].includes(name) ? { least: 0 } : POSITIVE);

/** @type {(axis: number, value: number) => string} */
const word = (axis, value) => LETTERS[axis] + value.toFixed(4);

/** @type {(axis: number, by: number) => string} A word for a place beside the last touch. */
const beside = (axis, by) => `${LETTERS[axis]}[#${5061 + axis} + ${by}]`;

/**
 * Touches twice, and ends `BACK_OFF` before the contact.
 * @param {number} axis
 * @param {number} way 1 or -1.
 * @param {number} end The work coordinate at which the search gives up.
 */
function touch(axis, way, end) {
  const back = `G0 ${beside(axis, -way * BACK_OFF)}`;
  return [`G38.2 ${word(axis, end)} F${field("speed")}`, back, `G38.2 ${beside(axis, way)} F${field("speed") * SLOW}`, back];
}

/** @returns {Routine} */
function top() {
  return {
    steps: [
      `Go down by up to ${field("reach")} mm at ${field("speed")} mm/min, and touch the plate twice.`,
      `Set Z zero ${field("plate")} mm below the plate's top, and rise ${BACK_OFF} mm.`,
    ],
    lines: [...touch(2, -1, workPosition(2) - field("reach")), `G10 L20 P0 ${word(2, field("plate") + BACK_OFF)}`],
  };
}

/** @returns {Routine} */
function corner() {
  const [routine, reach] = [top(), field("reach")];
  select("probe-corner").value.split(",").map(Number).forEach((way, axis) => {
    const side = `${LETTERS[axis]}${way > 0 ? "−" : "+"}`;
    routine.steps.push(`Move ${reach} mm towards ${side}, go ${SIDE_DEPTH} mm below the plate's top, touch its side twice, set ${LETTERS[axis]} zero, and come back.`);
    routine.lines.push(
      `G0 ${word(axis, workPosition(axis) - way * reach)}`,
      // If the plate is still below, this stops on it, and the next probe raises an alarm.
      `G38.3 ${word(2, field("plate") - SIDE_DEPTH)} F${field("speed")}`,
      ...touch(axis, way, workPosition(axis)),
      `G10 L20 P0 ${word(axis, -way * (BACK_OFF + field("diameter") / 2 + field("wall")))}`,
      `G0 ${word(2, field("plate") + BACK_OFF)}`,
      `G53 G0 ${word(axis, now.position[axis])}`,
    );
  });
  return routine;
}

/** @returns {Routine} */
function hole() {
  const reach = field("reach");
  return {
    steps: ["X", "Y"].map((letter) => `Search up to ${reach} mm each way along ${letter}, go to the middle, and set ${letter} zero there.`),
    lines: [0, 1].flatMap((axis) => [
      // In a small hole, backing off could hit the other side, so each is touched once, slowly.
      `G38.2 ${word(axis, workPosition(axis) - reach)} F${field("speed") / 2}`,
      `#<_console_side> = #${5061 + axis}`,
      `G0 ${word(axis, workPosition(axis))}`,
      `G38.2 ${word(axis, workPosition(axis) + reach)}`,
      `G0 ${LETTERS[axis]}[[#<_console_side> + #${5061 + axis}] / 2]`,
      `G10 L20 P0 ${word(axis, 0)}`,
    ]),
  };
}

function whyNot() {
  if (now.inputs.includes("probe")) return "The probe touches already.";
  return whyNotByHand() || (now.tool_on ? "Switch the spindle or the beam off first." : "");
}

/** @param {import("../types.js").Machine} machine */
export function setUpProbing({ inputs }) {
  element("probing").hidden = !inputs.includes("probe");
  for (const own of element("probing").querySelectorAll("input")) remember(own);
  /** @type {[string, string, string, () => Routine][]} */
  const routines = [
    ["z", "Probe Z", "Put the tool above the plate", top],
    ["xyz", "Probe a corner", "Put the tool above the plate, near the corner", corner],
    ["hole", "Probe a hole's centre", "Put the tool's tip inside the hole", hole],
  ];
  for (const [id, title, advice, plan] of routines) {
    onClick(element(`probe-${id}`), whyNot, () => {
      const { steps, lines } = plan();
      propose({
        title,
        intro: `${advice}, and fit the clip. The machine will:`,
        steps,
        verb: "Probe",
        whyNot,
        basis: () => [now.position, now.work_offset],
        // A dwell is answered once the machine has got there, and only then is the zero in force.
        action: () => sendMetric(...lines, "G4 P0").then(() => log(`${title}: the zero is set. Take the clip off.`)),
      });
    });
  }
}
