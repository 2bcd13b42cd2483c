// Where the machine is, its zeros, and moves to a typed place.

import { post } from "../api.js";
import { attemptUnless, guard, onClick } from "../controls.js";
import { add, element, optionalNumber, select, write } from "../dom.js";
import { proposeMove, send, sendMetric } from "../gcode.js";
import { now, onChange, watch, whyNotByHand, whyNotHome, whyNotStart, workPosition } from "../state.js";
import { coordinate } from "../words.js";

const SYSTEMS = ["G54", "G55", "G56", "G57", "G58", "G59", "G59.1", "G59.2", "G59.3"];

const system = () => SYSTEMS.find((name) => now.modes.split(" ").includes(name)) ?? "";

/** @param {import("../types.js").Machine} machine */
export function setUpPosition(machine) {
  for (const { name, index, homes } of machine.axes) {
    const row = add(element("axes"), "tr");
    add(row, "th", name.toUpperCase()).scope = "row";
    const [work, absolute] = [add(row, "td", "", "work"), add(row, "td", "", "absolute")];
    const zero = Object.assign(add(add(row, "td"), "button", "Zero"), { id: `zero-${name}` });
    zero.ariaLabel = `Zero ${name.toUpperCase()}`;
    work.id = `work-${name}`;
    onClick(zero, whyNotByHand, () => post("zero", { axes: [name] }));
    watch(() => {
      write(work, coordinate(workPosition(index)));
      write(absolute, homes && !now.homed[index] ? "not homed" : coordinate(now.position[index]));
    });
  }
  watch(() => write(element("speed"), `${(now.speed * 60).toFixed(0)} mm/min`));
  element("home").hidden = !machine.axes.some((axis) => axis.homes);
  onClick(element("home"), whyNotHome, () => post("home"));
  onClick(element("zero-xy"), whyNotByHand, () => post("zero", { axes: ["x", "y"] }));
  onClick(element("go-zero"), whyNotByHand, () => proposeMove(machine, { x: 0, y: 0 }));
  setUpSystems();
  setUpTyped(machine);
}

function setUpSystems() {
  const picker = select("system");
  picker.append(...SYSTEMS.map((name) => new Option(name)));
  guard(picker, whyNotStart);
  onChange(system, () => (picker.value = system()));
  picker.onchange = () => {
    const chosen = picker.value;
    // It shows the system in force, and so changes only when the machine has.
    picker.value = system();
    attemptUnless(whyNotStart, () => send(chosen));
  };
}

/** @param {import("../types.js").Machine} machine */
function setUpTyped(machine) {
  const fields = machine.axes.map(({ name }) => {
    const label = add(element("typed"), "label", `${name.toUpperCase()} `);
    return Object.assign(add(label, "input", "", "number"), { id: `typed-${name}`, name, autocomplete: "off" });
  });
  const place = () => {
    const given = fields.flatMap((field) => (field.value.trim() ? [[field.name, optionalNumber(field)]] : []));
    if (!given.length) throw new Error("Type a position for one axis at least.");
    return /** @type {Record<string, number>} */ (Object.fromEntries(given));
  };
  onClick(element("typed-go"), whyNotByHand, () => proposeMove(machine, place()));
  onClick(element("typed-set"), whyNotByHand, () => {
    const words = Object.entries(place()).map(([name, value]) => name.toUpperCase() + value.toFixed(4));
    return sendMetric(`G10 L20 P0 ${words.join(" ")}`);
  });
}
