// The running job: its time, its line in the text, its layer and its last captured picture.

import { call, named } from "../api.js";
import { add, element, find, write } from "../dom.js";
import { now, offline, onChange, watch } from "../state.js";
import { duration } from "../words.js";
import { chosenFile, chosenJob, isDrawing, ownProgress } from "./job.js";

/** So many lines are shown before the running one, and in all. */
const [BEFORE, SHOWN] = [2, 6];
const ASK_EVERY_MS = 200;

/** @type {{file: string, first: number, lines: string[], ends: boolean}} */
let text = { file: "", first: 1, lines: [], ends: false };
let askAt = 0;
let layer = "";

/** @param {number} first */
async function fetchText(first) {
  const file = chosenFile();
  askAt = Infinity;
  try {
    text = { ...(await call("GET", `${named("text", chosenJob())}?from=${first}`)), file, first };
    askAt = performance.now() + ASK_EVERY_MS;
  } catch {
    askAt = performance.now() + 10 * ASK_EVERY_MS;
  }
}

function showText() {
  const running = ownProgress()?.line ?? 0;
  const first = Math.max(running - BEFORE, 1);
  const own = text.file === chosenFile();
  const covered = own && first >= text.first && (text.ends || first + SHOWN <= text.first + text.lines.length);
  if (!covered && chosenJob() && !isDrawing() && !offline && performance.now() >= askAt) fetchText(first);
  // A fast job outruns the text, which then shows where it was a moment ago.
  const from = covered ? first : text.first;
  [...element("text").querySelectorAll("div")].forEach((row, index) => {
    const line = own ? text.lines[from + index - text.first] : undefined;
    write(row, line === undefined ? "" : `${String(from + index).padStart(5)}  ${line}`);
    row.classList.toggle("running", from + index === running);
  });
}

function words() {
  const job = ownProgress();
  if (!job) return "";
  if (job.outcome === "finished") return `Finished in ${duration(job.elapsed_s)}`;
  if (job.outcome) return `Stopped at line ${job.line} after ${duration(job.elapsed_s)}`;
  const left = job.remaining_s === null ? "" : `${duration(job.remaining_s)} left`;
  return [layer, `Line ${job.line}`, `${duration(job.elapsed_s)} gone`, left].filter(Boolean).join(" · ");
}

export function setUpProgress() {
  for (let row = 0; row < SHOWN; row++) add(element("text"), "div");
  watch(() => {
    const job = ownProgress();
    const said = job?.message?.match(/^layer (\d+ of \d+)/i);
    layer = said ? `Layer ${said[1]}` : job?.message ? layer : "";
    const whole = job?.remaining_s ? job.elapsed_s + job.remaining_s : 0;
    const share = !job ? 0 : whole ? job.elapsed_s / whole : job.command / (job.commands || 1);
    find("progress", HTMLProgressElement).value = job?.outcome === "finished" ? 1 : share;
    write(element("job-line"), words());
    showText();
  });
  onChange(() => now.capture, () => {
    const picture = find("capture", HTMLImageElement);
    picture.hidden = now.capture === null;
    if (now.capture !== null) picture.src = `api/capture?at=${now.capture}`;
  });
}
