// Uploading, checking and starting jobs.

import { call, post } from "./api.js";
import { add, attempt, button, element, find, write } from "./dom.js";
import { drawPath, setPath } from "./path.js";

const list = find("jobs", HTMLSelectElement);

/** @type {?import("./api.js").Preview} */
let preview = null;
/** The work offset that the preview was asked for with, and the count of previews asked for. */
let [previewOffset, asked] = ["", 0];
let running = "";

const route = (/** @type {string} */ name) => `jobs/${encodeURIComponent(name)}`;

/** @param {number} seconds */
function duration(seconds) {
  if (seconds < 59.95) return `${seconds.toFixed(1)} s`;
  const whole = Math.round(seconds);
  const minutes = Math.floor(whole / 60);
  return minutes < 60 ? `${minutes} min ${whole % 60} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** @param {import("./api.js").Preview} job */
function summary({ time_s, extents, feed_mm }) {
  if (time_s === null) return "This job cannot run.";
  const sizes = extents ? [0, 1].map((axis) => (extents[1][axis] - extents[0][axis]).toFixed(1)) : [];
  const work = extents ? ` · ${sizes.join(" × ")} mm · ${feed_mm.toFixed(0)} mm at feed` : "";
  return `Checked: ${duration(time_s)}${work}`;
}

async function showChosen() {
  const turn = ++asked;
  preview = null;
  write(element("summary"), list.value ? "Checking…" : "Upload a G-code file, or drop one here.");
  /** @type {?import("./api.js").Preview} */
  const answer = list.value ? await call("GET", route(list.value)) : null;
  if (turn !== asked) return;
  preview = answer;
  if (preview) write(element("summary"), summary(preview));
  Object.assign(element("problem"), { hidden: !preview?.problem, textContent: preview?.problem });
  element("warnings").replaceChildren();
  for (const warning of preview?.warnings ?? []) add(element("warnings"), "li", warning);
  setPath(preview?.path ?? []);
}

/** @param {string} [chosen] */
async function refresh(chosen) {
  /** @type {{name: string}[]} */
  const jobs = await call("GET", "jobs");
  list.replaceChildren(...jobs.map(({ name }) => new Option(name, name, false, name === chosen)));
  await showChosen();
}

/** @param {File} [file] */
async function upload(file) {
  if (!file) return;
  preview = null;
  write(element("summary"), "Uploading…");
  try {
    await call("PUT", route(file.name), { body: file });
  } finally {
    await refresh(file.name);
  }
}

export function setUpJobs() {
  const [picker, fromLine] = [find("upload", HTMLInputElement), find("from-line", HTMLInputElement)];
  button("choose").onclick = () => picker.click();
  picker.onchange = () => attempt(upload(picker.files?.[0])).then(() => (picker.value = ""));
  document.body.ondragover = (event) => event.preventDefault();
  document.body.ondrop = (event) => {
    event.preventDefault();
    attempt(upload(event.dataTransfer?.files[0]));
  };
  list.onchange = () => attempt(showChosen());
  button("delete").onclick = () =>
    confirm(`Delete ${list.value}?`) && attempt(call("DELETE", route(list.value)).then(() => refresh()));
  button("frame").onclick = () => attempt(post("frame", { job: list.value }));
  button("run").onclick = () => {
    const fields = { job: list.value, from_line: fromLine.value ? Number(fromLine.value) : undefined };
    attempt(post("run", fields).then(() => (fromLine.value = "")));
  };
}

/**
 * @param {import("./api.js").State} now
 * @param {boolean} free Whether the machine would take a job.
 */
export function showJob({ job, position, work_offset }, free) {
  const started = job && !job.outcome ? job.name : "";
  if (!asked || (started && started !== running && started !== list.value)) {
    [asked, previewOffset] = [asked + 1, work_offset.join()];
    attempt(refresh(started));
  } else if (free && previewOffset !== work_offset.join()) {
    previewOffset = work_offset.join();
    attempt(showChosen());
  }
  running = started;
  button("run").disabled = button("frame").disabled = !free || !preview || preview.problem !== null;
  button("delete").disabled = !list.value || running === list.value;
  const own = job?.name === list.value ? job : null;
  const finished = own?.outcome === "finished";
  find("progress", HTMLProgressElement).value = finished ? 1 : (own?.command ?? 0) / (own?.commands || 1);
  write(element("job-line"), !own ? "" : finished ? "finished" : `${own.outcome ?? "at"} line ${own.line}`);
  drawPath(position, own?.command ?? -1);
}
