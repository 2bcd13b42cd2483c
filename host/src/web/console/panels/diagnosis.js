// Inputs, the link, the wiring and the record of the last alarm.

import { call, post } from "../api.js";
import { onEachClick } from "../controls.js";
import { add, element, fillTable, write } from "../dom.js";
import { now, onChange, watch, whyNotStore } from "../state.js";
import { explain, sentence } from "../words.js";

/** So many of the record's last notes are shown. The whole can be downloaded. */
const NOTES = 40;

/** @param {import("../types.js").Machine} machine */
function setUpInputs({ inputs, simulated }) {
  element("simulated").hidden = !simulated;
  for (const name of inputs) {
    const lamp = add(element("inputs"), simulated ? "button" : "span", "", "lamp");
    const active = () => now.inputs.includes(name);
    lamp.id = `input-${name}`;
    if (simulated) onEachClick(lamp, whyNotStore, () => post("simulate", { [active() ? "clear" : "set"]: name }));
    watch(() => {
      write(lamp, `${name.replaceAll("_", " ")}: ${active() ? "active" : "off"}`);
      lamp.classList.toggle("on", active());
    });
  }
}

function showFigures() {
  const { transfers, retransmissions, underruns, lowest_queue_s } = now.link;
  fillTable(element("figures"), [
    ["Transfers", String(transfers)],
    ["Sent again", String(retransmissions)],
    ["Slowed for lack of data", String(underruns)],
    ["Least motion queued in the last job", lowest_queue_s === null ? "none yet" : `${(lowest_queue_s * 1000).toFixed(0)} ms`],
    ...now.sensors.map(({ name, value, unit }) => [`Sensor ${name}`, `${value?.toFixed(1) ?? "?"} ${unit}`]),
  ]);
}

async function showRecord() {
  try {
    /** @type {{reason: string, time_s: number, entries: {time_s: number, kind: string, text: string}[]}} */
    const { reason, time_s, entries } = await call("GET", "flight-record");
    const last = [...entries.filter(({ kind }) => kind === "note").slice(-NOTES), ...entries.filter(({ kind }) => kind === "status").slice(-1)];
    const lines = last.map((entry) => `${(entry.time_s - time_s).toFixed(3).padStart(9)} s  ${entry.text}`);
    write(element("record"), [sentence(reason), ...lines].join("\n"));
    element("record-file").classList.remove("vacant");
  } catch (error) {
    write(element("record"), sentence(explain(error)));
  }
}

/** @param {import("../types.js").Machine} machine */
export function setUpDiagnosis(machine) {
  const page = element("page-diagnosis");
  setUpInputs(machine);
  watch(() => page.hidden || showFigures());
  // The record is written a moment after its alarm.
  onChange(() => now.alarm, () => setTimeout(() => page.hidden || showRecord(), 1000));
  page.addEventListener("show", async () => {
    showFigures();
    showRecord();
    write(element("wiring"), await call("GET", "wiring").then(({ table }) => table, explain));
  });
}
