// Makes a job of an uploaded drawing or picture.

import { call, named, post } from "../api.js";
import { onClick } from "../controls.js";
import { POSITIVE, add, element, input, log, number, select, write } from "../dom.js";
import { now, onChange, refresh, whyNotStore } from "../state.js";
import { explain, plain } from "../words.js";
import { chosenFile, chosenJob, isDrawing, listJobs } from "./job.js";

/** @typedef {{picture: boolean, size: number[], layers: string[], speed: number}} Design */

const PERCENT = { least: 0, most: 100 };

/** @type {?Design} */
let design = null;
/** @type {(() => {name: string, mode: string, speed: number, power: number})[]} What each row says. */
let rows = [];

/**
 * @param {string} name
 * @param {string[]} modes
 * @param {number} speed
 */
function addRow(name, modes, speed) {
  const row = add(element("layers"), "tr");
  add(row, "th", name || "All").scope = "row";
  const mode = Object.assign(add(add(row, "td"), "select"), { ariaLabel: `Work on ${name || "all"}` });
  mode.append(...modes.map((text) => new Option(text)));
  const [feed, power] = [["Speed", (speed * 60).toFixed(0)], ["Power", now.laser ? "50" : "100"]].map(([label, value]) =>
    Object.assign(add(add(row, "td"), "input", "", "number"), { ariaLabel: `${label} of ${name || "all"}`, inputMode: "decimal", value }),
  );
  return () => ({ name, mode: mode.value, speed: number(feed, { least: 1 }) / 60, power: number(power, PERCENT) });
}

function showHeight() {
  const height = design ? (Number(input("convert-width").value) * design.size[1]) / design.size[0] : NaN;
  write(element("convert-height"), Number.isFinite(height) ? `× ${height.toFixed(1)} mm` : "");
}

async function read() {
  const file = chosenFile();
  [design, rows, element("convert").hidden, element("view").hidden] = [null, [], !isDrawing(), isDrawing()];
  element("layers").replaceChildren();
  if (!isDrawing()) return;
  try {
    /** @type {Design} */
    const answer = await call("GET", named("designs", chosenJob()));
    if (file !== chosenFile()) return;
    design = answer;
    const modes = now.laser ? ["line", "fill", "skip"] : ["line", "skip"];
    rows = answer.picture
      ? [addRow("", ["grey", "dither", "threshold"], answer.speed)]
      : answer.layers.map((name) => addRow(name, modes, answer.speed));
    input("convert-width").value = String(Number(answer.size[0].toFixed(3)));
    element("convert-milling").hidden = now.laser;
    showHeight();
  } catch (error) {
    if (file === chosenFile()) write(element("problem"), explain(error));
  }
  refresh();
}

async function convert() {
  const chosen = rows.map((row) => row());
  const { mode, speed, power } = chosen[0];
  const work = design?.picture ? { shading: mode, speed, power } : { layers: chosen };
  const milling = now.laser ? {} : { depth: number(input("convert-depth"), POSITIVE), kerf: number(input("convert-kerf"), { least: 0 }) };
  const width = number(input("convert-width"), { least: 0 }) || undefined;
  const { job, warnings } = await post("convert", { job: chosenJob(), width, ...work, ...milling });
  await listJobs(job);
  for (const warning of warnings) log(plain(warning));
  select("jobs").focus();
}

export function setUpConvert() {
  input("convert-width").oninput = showHeight;
  onChange(() => [chosenFile(), now.laser], read);
  onClick(element("convert-go"), () => whyNotStore() || (rows.length ? "" : "The file has not been read."), convert);
}
