// Uploading, checking and starting jobs.

import { call, named, post } from "../api.js";
import { attempt, onClick, propose } from "../controls.js";
import { add, element, input, optionalNumber, select, write } from "../dom.js";
import { learnAiming, mayAim, now, offline, onChange, refresh, runningJob, watch, whyNotAdjust, whyNotStart, whyNotStore } from "../state.js";
import { duration, explain, plain } from "../words.js";
import { setUpPicture, showPicture } from "./picture.js";
import { showPage } from "./tabs.js";

/** @typedef {import("../types.js").Preview} Preview */

const RETRY_MS = 1000;
const list = select("jobs");

/** @type {Map<string, string>} What tells each upload from an earlier one of its name. */
let versions = new Map();
/** @type {{file: string, basis: string, preview: ?Preview}} The last check, and what it was made from. */
let checked = { file: "", basis: "", preview: null };
let [checking, uploading, listings, retryAt] = [false, false, 0, 0];

export const chosenJob = () => list.value;

/** It changes with the chosen job's content. */
export const chosenFile = () => `${list.value}/${versions.get(list.value)}`;

export const isDrawing = () => /\.(svg|dxf|png|jpe?g|bmp|gif|webp|tiff?)$/i.test(list.value);

/** How far the chosen job has come, if this very file is the one that runs or ran. */
export const ownProgress = () => (now.job?.name === list.value && !now.job.replaced ? now.job : null);

const isRunning = () => Boolean(runningJob() && ownProgress());

/**
 * All that a check depends on.
 * @param {boolean} followsPosition
 */
function basis(followsPosition) {
  if (isRunning()) return "running";
  const place = followsPosition && [now.position, now.recovery];
  return JSON.stringify([now.work_offset, now.systems, now.tools, now.settings, now.laser, place]);
}

function isCurrent() {
  const { file, preview } = checked;
  const stays = isRunning() && preview && !preview.follows_position;
  return file === chosenFile() && (stays || checked.basis === basis(preview?.follows_position ?? true));
}

/** Only one check is under way at a time, and its answer counts only for what it was asked with. */
async function check() {
  const [file, bases] = [chosenFile(), [basis(false), basis(true)]];
  checking = true;
  try {
    /** @type {Preview} */
    const preview = await call("GET", named("jobs", list.value) + (isRunning() ? "?as=started" : ""));
    const isNew = file !== checked.file || !checked.preview;
    checked = { file, basis: bases[Number(preview.follows_position)], preview };
    if (file === chosenFile()) show(preview, isNew);
  } catch (error) {
    retryAt = performance.now() + RETRY_MS;
    if (!isRunning()) write(element("problem"), explain(error));
  } finally {
    checking = false;
  }
}

/**
 * @param {?Preview} preview
 * @param {boolean} isNew
 */
function show(preview, isNew) {
  write(element("problem"), plain(preview?.problem ?? ""));
  element("warnings").replaceChildren();
  for (const warning of preview?.warnings ?? []) add(element("warnings"), "li", plain(warning));
  showPicture(preview, isNew);
}

function summary() {
  if (uploading) return "Uploading…";
  if (!list.value) return "Upload G-code, a drawing or a picture, or drop one here.";
  if (isDrawing()) return "Choose how to work it, and make a job of it.";
  if (!checked.preview || !isCurrent()) return now.state === "idle" ? "Checking…" : "It is checked when the machine is idle.";
  const { time_s, extents, feed_mm, problem, tools } = checked.preview;
  if (problem) return "This job cannot run.";
  if (typeof time_s !== "number") return "The picture shows the job as it was started.";
  const sizes = extents ? [0, 1].map((axis) => (extents[1][axis] - extents[0][axis]).toFixed(1)) : [];
  const work = extents ? ` · ${sizes.join(" × ")} mm · ${feed_mm.toFixed(0)} mm at feed` : "";
  return `Checked: ${duration(time_s)}${work}${tools.length ? ` · tools ${tools.join(", ")}` : ""}`;
}

/** @param {() => string} [whyNotBegin] */
function whyNotRun(whyNotBegin = whyNotStart) {
  if (!list.value || isDrawing()) return "Choose a job first.";
  const pending = uploading || !isCurrent() ? "The job is not checked yet." : "";
  const sensor = now.sensors.find(({ fault }) => fault)?.fault;
  return whyNotBegin() || sensor || pending || (checked.preview?.problem ? "This job cannot run." : "");
}

/** @param {string} [wanted] The job to choose, in place of the one that is chosen. */
export async function listJobs(wanted) {
  if (wanted) sessionStorage.setItem("job", wanted);
  const turn = ++listings;
  /** @type {{name: string, version: string}[]} */
  const jobs = await call("GET", "jobs");
  if (turn !== listings) return;
  const chosen = sessionStorage.getItem("job");
  versions = new Map(jobs.map(({ name, version }) => [name, version]));
  list.replaceChildren(...jobs.map(({ name }) => new Option(name, name, false, name === chosen)));
  // Another browser's upload must not take the place of the job under this one's Run button.
  if (chosen && !versions.has(chosen)) list.selectedIndex = -1;
  else sessionStorage.setItem("job", list.value);
  refresh();
}

/** @param {File} [file] */
async function upload(file) {
  if (!file) return;
  uploading = true;
  showPage("job");
  try {
    await call("PUT", named("jobs", file.name), { body: file });
    await listJobs(file.name);
  } finally {
    uploading = false;
  }
}

function setUpFiles() {
  const picker = input("upload");
  onClick(element("choose"), whyNotStore, () => picker.click());
  picker.onchange = () => attempt(() => upload(picker.files?.[0])).then(() => (picker.value = ""));
  document.body.ondragover = (event) => event.preventDefault();
  document.body.ondrop = (event) => {
    event.preventDefault();
    attempt(() => upload(event.dataTransfer?.files[0]));
  };
  list.onchange = () => (sessionStorage.setItem("job", list.value), refresh());
  const whyNot = () => whyNotStore() || (!list.value ? "Choose a job first." : isRunning() ? "It is running." : "");
  onClick(element("delete"), whyNot, () => {
    const name = list.value;
    const steps = now.recovery?.job === name ? ["Its unfinished run can then no longer be recovered."] : [];
    propose({ title: `Delete ${name}?`, steps, verb: "Delete", whyNot, action: () => call("DELETE", named("jobs", name)) });
  });
  onChange(() => now.revision, () => listJobs().catch(() => {}));
  onChange(() => runningJob()?.name, () => runningJob() && listJobs(runningJob()?.name).catch(() => {}));
}

function partCount() {
  if (!now.parts) return "Arm runs the job once for each trigger on the start input.";
  const { wanted, marked, missed, waiting } = now.parts;
  const count = `${marked}${wanted ? ` of ${wanted}` : ""} marked`;
  return [count, missed && `${missed} missed`, waiting && "waiting for a part"].filter(Boolean).join(" · ");
}

/** @param {import("../types.js").Machine} machine */
function setUpArming(machine) {
  element("production").hidden = !machine.inputs.includes("start");
  const parts = () => optionalNumber(input("parts"), { least: 1, whole: true });
  onClick(element("arm"), whyNotRun, () => post("arm", { job: list.value, parts: parts() }));
  watch(() => write(element("part-count"), partCount()));
}

/** @param {import("../types.js").Machine} machine */
export function setUpJob(machine) {
  setUpFiles();
  setUpPicture(machine, () => ownProgress()?.command ?? -1);
  learnAiming(machine);
  setUpArming(machine);
  onClick(element("frame"), () => whyNotRun(mayAim() ? whyNotAdjust : whyNotStart), () => post("frame", { job: list.value }));
  onClick(element("run"), whyNotRun, async () => {
    await post("run", { job: list.value, from_line: optionalNumber(input("from-line"), { least: 1, whole: true }) });
    input("from-line").value = "";
  });
  onChange(chosenFile, () => {
    checked = { file: "", basis: "", preview: null };
    show(null, true);
  });
  watch(() => {
    const can = !offline && list.value && !isDrawing() && (["idle", "alarm"].includes(now.state) || mayAim() || isRunning());
    if (can && !checking && !isCurrent() && performance.now() >= retryAt) check().then(refresh);
    write(element("summary"), summary());
  });
}
