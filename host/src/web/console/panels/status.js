// The header: the state, what the machine waits for, and Hold, Resume and Stop.

import { Unreachable, isAsking, post } from "../api.js";
import { complain, onClick } from "../controls.js";
import { element, write } from "../dom.js";
import { interrupt } from "../gcode.js";
import { now, offline, runningJob, watch, whyNotAdjust, whyNotStore } from "../state.js";
import { coordinate, explain, plain, sentence } from "../words.js";
import { guideRecovery, guideToolChange } from "./guides.js";

const PATIENCE_MS = 2000;

/** @type {Record<string, string[]>} Each state's name, and what the operator should know in it. */
const STATES = {
  idle: ["Idle"],
  run: ["Running"],
  jog: ["Jogging"],
  framing: ["Framing", "The machine traces the job's outline until you end it, or press Hold or Esc."],
  home: ["Homing"],
  check: ["Check mode", "Lines are checked, and nothing moves. Send $C to leave."],
  holding: ["Slowing"],
  held: ["Held"],
  "door-open": ["Door open", "The door is open, so the laser and the spindle are off."],
  "door-shut": ["Door shut", "The door is shut again. Resume when all is clear."],
  restarting: ["Restarting", "The spindle is coming back to speed."],
  alarm: ["Alarm"],
  offline: ["Offline"],
};

const changesTool = () => typeof now.pause?.tool === "number" && now.state === "held";

/** @param {string} state */
function notice(state) {
  if (offline) return offline;
  const { alarm, recovery } = now;
  const parts = [
    alarm?.text,
    alarm?.position_lost && "The position may be wrong: home the machine",
    STATES[state]?.[1],
    now.hold_reason ?? (state === "held" && "Resume goes on, and Stop gives up"),
    now.parts?.waiting && "The job is armed, and starts by itself on the start input. Stop disarms it",
    now.test_beam && "The test beam is on",
    ...now.sensors.map(({ fault }) => fault !== now.hold_reason && fault),
    now.controlled_by && `${now.controlled_by} has control; you can still hold and stop`,
  ].flatMap((text) => (text ? [sentence(plain(text))] : []));
  if (recovery && !alarm) {
    const [x, y] = recovery.position.map((value, axis) => coordinate(value - now.work_offset[axis]));
    parts.push(`${recovery.job} stopped at line ${recovery.line}, X${x} Y${y}.`);
  }
  return parts.join(" ");
}

/** @returns {[string, () => string, () => unknown] | undefined} The step that the notice leads to. */
function nextStep() {
  if (now.alarm) return ["Unlock", whyNotAdjust, () => post("unlock")];
  if (now.framing) return ["End framing", whyNotStore, () => post("cancel-jog")];
  if (changesTool()) return ["Change tool…", whyNotStore, guideToolChange];
  if (now.recovery) return ["Recover…", whyNotStore, guideRecovery];
}

function whyNotResume() {
  if (now.state === "door-open") return "The door is open.";
  if (!["held", "holding", "door-shut"].includes(now.state)) return "The machine is not held.";
  return now.pause ? whyNotStore() : whyNotAdjust();
}

/** @param {"hold" | "stop"} order */
async function halt(order) {
  interrupt(order);
  try {
    await post(order, {}, { signal: AbortSignal.timeout(PATIENCE_MS) });
    element("refusal").hidden = true;
  } catch (error) {
    const cause = error instanceof Unreachable ? "The controller does not answer." : explain(error);
    complain(`The machine was NOT ${order === "hold" ? "held" : "stopped"}. ${cause} Use the emergency stop.`, true);
  }
}

/** These work before the first state has come, and whatever the state is. */
export function setUpStopping() {
  element("hold").onclick = () => halt("hold");
  element("stop").onclick = () => halt("stop");
  addEventListener("keydown", (event) => {
    if (event.key !== "Escape") return;
    // Esc also closes lists and sheets, which must not leave an idle machine held.
    const rests = now?.state === "idle" && !(offline || now.queued || now.test_beam || now.controlled_by || isAsking());
    if (event.shiftKey || !rests) halt(event.shiftKey ? "stop" : "hold");
  });
}

/** @param {import("../types.js").Machine} machine */
export function setUpStatus({ name }) {
  write(element("machine"), name);
  document.title = `${name} · stepgate`;
  onClick(element("resume"), whyNotResume, () => (changesTool() ? guideToolChange() : post("resume")));
  onClick(element("next"), () => nextStep()?.[1]() ?? "", () => nextStep()?.[2]());
  watch(() => {
    const state = offline ? "offline" : now.framing ? "framing" : now.state;
    element("header").dataset.state = state;
    write(element("state"), state === "held" && now.pause ? "Paused" : (STATES[state]?.[0] ?? state));
    write(element("notice"), notice(state));
    const message = (runningJob() || now.recovery || now.alarm) && now.job?.message;
    write(element("message"), message ? `Job: ${message}` : "");
    element("next").classList.toggle("vacant", !nextStep());
    write(element("next"), nextStep()?.[0] ?? "");
  });
}
