// The spindle, the test beam, coolant and the other outputs.

import { post } from "../api.js";
import { onClick } from "../controls.js";
import { add, element, input, number, remember, write } from "../dom.js";
import { send } from "../gcode.js";
import { now, watch, whyNotAdjust, whyNotByHand, whyNotGuide, whyNotSend, whyNotStore } from "../state.js";

/**
 * @param {HTMLElement} button
 * @param {() => boolean} isOn
 * @param {(on: boolean) => Promise<unknown>} set
 * @param {() => string} [whyNot]
 */
function toggle(button, isOn, set, whyNot = whyNotSend) {
  onClick(button, whyNot, () => set(!isOn()));
  watch(() => (button.ariaPressed = String(isOn())));
}

/** @param {number} most */
function setUpSpindle(most) {
  const speed = Object.assign(input("spindle-speed"), { value: String(most / 2) });
  remember(speed);
  element("spindle-row").hidden = false;
  const turns = () => !now.laser && now.tool_on && now.s > 0;
  const start = () => `S${number(speed, { least: 1, most })}`;
  // In a hold, lines would wait. The controller parks the spindle, and starts it again on resuming.
  const parks = () => now.state === "held" && !now.pause;
  const whyNot = () => {
    if (now.laser) return "The laser is in use.";
    if (typeof now.pause?.tool === "number") return "A tool is being changed.";
    return parks() && turns() ? whyNotAdjust() : whyNotSend();
  };
  toggle(element("spindle"), turns, (on) => (parks() ? post("spindle-stop") : send(on ? `M3 ${start()}` : "M5")), whyNot);
  onClick(element("spindle-set"), () => whyNotSend() || (turns() ? "" : "The spindle is not turning."), () => send(start()));
  watch(() => write(element("spindle-now"), turns() ? `${now.s.toFixed(0)} rpm` : ""));
}

/** @param {import("../types.js").Machine} machine */
export function setUpOutputs(machine) {
  const button = (/** @type {string} */ label) => add(element("outputs"), "button", label);
  const coolant = (/** @type {boolean} */ mist, /** @type {boolean} */ flood) =>
    send("M9", ...(mist ? ["M7"] : []), ...(flood ? ["M8"] : []));
  if (machine.spindle_max_s) setUpSpindle(machine.spindle_max_s);
  if (machine.test_beam_s > 0) {
    const whyNot = () => (now.test_beam ? whyNotStore() : now.laser ? whyNotByHand() : "The spindle is in use.");
    const beam = Object.assign(button("Test beam"), { id: "beam" });
    toggle(beam, () => now.test_beam, (on) => post("beam", { s: on ? machine.test_beam_s : 0 }), whyNot);
  }
  if (machine.flood) toggle(button(machine.laser ? "Air" : "Flood"), () => now.flood, (on) => coolant(now.mist, on));
  if (machine.mist) toggle(button("Mist"), () => now.mist, (on) => coolant(on, now.flood));
  if (machine.guide) toggle(button("Guide beam"), () => now.guide, (on) => post("guide", { on }), whyNotGuide);
  if (machine.second_source) toggle(button("Second source"), () => now.source > 0, (on) => send(`M749 P${Number(on)}`));
  for (let index = 0; index < machine.aux; index++) {
    toggle(button(`Aux ${index}`), () => Boolean((now.aux >> index) & 1), (on) => send(`M${on ? 64 : 65} P${index}`));
  }
  element("output-card").hidden = !machine.spindle_max_s && !element("outputs").childElementCount;
}
