// The settings that can change while the controller runs.

import { call, post } from "../api.js";
import { attempt, onClick, propose } from "../controls.js";
import { POSITIVE, add, element, fillTable, input, number } from "../dom.js";
import { now, onChange, whyNotStart } from "../state.js";

/** @type {[RegExp, string][]} The keys that have a field, and their names. The rest can be typed. */
const FIELDS = [
  [/^axis\.(\w)\.max_velocity$/, "$1 top speed, units/s"],
  [/^axis\.(\w)\.max_acceleration$/, "$1 acceleration, units/s²"],
  [/^axis\.(\w)\.steps_per_(mm|degree)$/, "$1 steps per $2"],
  [/^motion\.path_tolerance$/, "Corner rounding, mm"],
  [/^gcode\.default_feed$/, "Default feed, mm/s"],
  [/^controller\.frame_speed$/, "Framing speed, mm/s"],
];

/**
 * @param {object} section
 * @returns {[string, unknown][]} Each value under its dotted key.
 */
const flatten = (section, prefix = "") =>
  Object.entries(section).flatMap(([key, value]) =>
    value && typeof value === "object" ? flatten(value, `${prefix}${key}.`) : [/** @type {[string, unknown]} */ ([prefix + key, value])],
  );

/** @type {Map<string, HTMLInputElement>} */
const fields = new Map();

let loads = 0;

async function load() {
  const turn = ++loads;
  const { machine } = await call("GET", "settings");
  // Answers can overtake each other.
  if (turn !== loads) return;
  const values = new Map([["gcode.default_feed", null], ...flatten(machine)]);
  for (const [pattern, name] of FIELDS) {
    for (const [key, value] of values) {
      if (!pattern.test(key) || (value === null && key.startsWith("axis."))) continue;
      const text = key.replace(pattern, name);
      const field = fields.get(key) ?? add(add(element("settings"), "label", `${text[0].toUpperCase()}${text.slice(1)} `), "input", "", "number");
      Object.assign(field, { name: key, inputMode: "decimal", defaultValue: value ?? "", value: value ?? "" });
      fields.set(key, field);
    }
  }
}

export function setUpSettings() {
  onChange(() => now.settings, () => {
    fillTable(element("changed"), Object.entries(now.settings));
    attempt(load);
  });
  onClick(element("settings-save"), whyNotStart, async () => {
    const edited = [...fields].filter(([, field]) => field.value !== field.defaultValue);
    const set = [...edited.map(([key, field]) => `${key}=${number(field, POSITIVE)}`), input("setting").value.trim()].filter(Boolean);
    if (!set.length) throw new Error("No setting has been changed.");
    await post("settings", { set });
    input("setting").value = "";
  });
  const whyNot = () => whyNotStart() || (Object.keys(now.settings).length ? "" : "The machine file's settings hold.");
  onClick(element("settings-reset"), whyNot, () => {
    const steps = Object.entries(now.settings).map(([key, value]) => `Drop ${key} = ${value}.`);
    propose({ title: "Go back to the machine file?", steps, verb: "Go back", whyNot, action: () => post("settings", { reset: true }) });
  });
}
