// The machine's last state, and what it would turn down in it.

/** @typedef {import("./types.js").State} State */

/** @type {((now: State) => void)[]} */
const watchers = [];

/** @type {State} No panel is built before it is set. */
export let now;

/** Why there is no connection, or nothing while there is one. */
export let offline = "";

/** @param {(now: State) => void} watcher It is called after every change. */
export const watch = (watcher) => void watchers.push(watcher);

/**
 * Calls `react` at first, and then whenever what `pick` picks has changed.
 * @param {(now: State) => unknown} pick
 * @param {(now: State) => unknown} react
 */
export function onChange(pick, react) {
  let seen = "";
  watch((now) => {
    const picked = JSON.stringify([pick(now)]);
    if (offline || picked === seen) return;
    seen = picked;
    react(now);
  });
}

export function refresh() {
  for (const watcher of watchers) watcher(now);
}

/**
 * @param {State} state
 * @param {string} [trouble]
 */
export function publish(state, trouble = "") {
  [now, offline] = [state, trouble];
  refresh();
}

export const runningJob = () => (now.job && !now.job.outcome ? now.job : null);

/** @param {number} index */
export const workPosition = (index) => now.position[index] - now.work_offset[index];

// Each of these says why a kind of request would be turned down now, and is empty if it would not.

export const whyNotStore = () => offline && "There is no connection.";

export const whyNotAdjust = () => whyNotStore() || (now.controlled_by ? `${now.controlled_by} has control.` : "");

/** Homing and unlocking are what ends an alarm. */
export function whyNotHome() {
  if (now.pause || runningJob()) return whyNotAdjust() || "The machine is busy with a job.";
  return whyNotAdjust() || (["idle", "alarm"].includes(now.state) ? "" : "The machine is not idle.");
}

export const whyNotStart = () => whyNotHome() || (now.alarm ? "The machine is locked by an alarm." : "");

/** What is done by hand at rest may be done in a pause too, by anyone. */
export const whyNotByHand = () => (now.pause && now.state === "held" ? whyNotStore() : whyNotStart());

let aimsWithDoorOpen = false;

/** @param {import("./types.js").Machine} machine */
export const learnAiming = (machine) => void (aimsWithDoorOpen = machine.aims_with_door_open);

/** Whether the door is open, and the machine may move by its guide beam all the same. */
export const mayAim = () => aimsWithDoorOpen && now.state === "door-open" && !runningJob();

export const whyNotGuide = () => (mayAim() ? whyNotAdjust() : whyNotByHand());

export function whyNotJog() {
  if (mayAim()) return whyNotAdjust() || (now.guide ? "" : "Switch the guide beam on to jog with the door open.");
  if (now.state !== "jog") return whyNotByHand();
  return now.framing ? "The machine is framing." : now.pause ? whyNotStore() : whyNotAdjust();
}

/** A line may queue behind other lines. */
export function whyNotSend() {
  const takes = now.state === "check" || (now.state === "run" && (now.pause || !runningJob()));
  return takes ? (now.pause ? whyNotStore() : whyNotAdjust()) : whyNotByHand();
}
