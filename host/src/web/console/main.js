// The console: built once from the machine's description, then kept up to date by polling.

import { call, post } from "./api.js";
import { add, attempt, button, coordinate, element, find, log, sentence, write } from "./dom.js";
import { setUpJobs, showJob } from "./jobs.js";
import { setUpJog } from "./jog.js";

/** @typedef {import("./api.js").Machine} Machine */
/** @typedef {import("./api.js").State} State */

const POLL_MS = 100;

/** @type {Record<string, string[]>} Each state's name, and what the operator should know in it. */
const STATES = {
  idle: ["Idle"],
  run: ["Running"],
  jog: ["Jogging"],
  home: ["Homing"],
  check: ["Check mode"],
  holding: ["Slowing"],
  held: ["Held"],
  "door-open": ["Door open", "The door is open, so the laser and the spindle are off."],
  "door-shut": ["Door shut", "The door is shut again. Resume when all is clear."],
  restarting: ["Restarting", "The spindle is coming back to speed."],
  alarm: ["Alarm"],
};

/** @type {((now: State) => void)[]} */
const updates = [];

/** @param {Machine} machine */
function setUpPosition({ axes }) {
  for (const { name, index, homes } of axes) {
    const row = add(element("axes"), "tr");
    add(row, "th", name.toUpperCase()).scope = "row";
    const [work, absolute] = [add(row, "td", "", "work"), add(row, "td", "", "absolute")];
    const zero = add(add(row, "td"), "button", "Zero");
    zero.ariaLabel = `Zero ${name.toUpperCase()}`;
    zero.onclick = () => attempt(post("zero", { axes: [name] }));
    updates.push((now) => {
      write(work, coordinate(now.position[index] - now.work_offset[index]));
      write(absolute, homes && !now.homed[index] ? "not homed" : coordinate(now.position[index]));
    });
  }
  button("home").hidden = !axes.some((axis) => axis.homes);
  button("zero-xy").onclick = () => attempt(post("zero", { axes: ["x", "y"] }));
}

/** @param {Machine} machine */
function setUpOverrides({ laser }) {
  for (const [key, label] of [["feed", "Feed"], ["rapid", "Rapid"], ["power", laser ? "Power" : "Spindle"]]) {
    const grid = element("overrides");
    add(grid, "label", label).htmlFor = key;
    const range = { id: key, type: "range", min: "10", max: key === "rapid" ? "100" : "200", step: "5" };
    const slider = Object.assign(add(grid, "input"), range);
    const reset = Object.assign(add(grid, "button"), { title: `Set ${label} to 100%` });
    let dragged = false;
    const set = (/** @type {number} */ percent) => attempt(post("overrides", { [key]: percent }));
    slider.oninput = () => (dragged = true);
    slider.onchange = () => set(Number(slider.value)).then(() => (dragged = false));
    reset.onclick = () => set(100);
    updates.push((now) => {
      if (!dragged) slider.value = String(now.overrides[key]);
      write(reset, `${dragged ? slider.value : now.overrides[key]}%`);
    });
  }
}

/** @param {string[]} lines */
async function send(...lines) {
  for (const line of lines) await post("command", { line });
}

/**
 * @param {string} label
 * @param {(now: State) => boolean} isOn
 * @param {(on: boolean, now: State) => Promise<unknown>} set
 */
function addOutput(label, isOn, set) {
  const toggle = add(element("outputs"), "button", label);
  updates.push((now) => {
    toggle.ariaPressed = String(isOn(now));
    toggle.onclick = () => attempt(set(!isOn(now), now));
  });
}

/** @param {Machine} machine */
function setUpSignals(machine) {
  const lamps = element("inputs");
  for (const name of machine.inputs) {
    const lamp = add(lamps, "li", name.replace("_", " "));
    updates.push((now) => lamp.classList.toggle("on", now.inputs.includes(name)));
  }
  updates.push((now) =>
    now.sensors.forEach(({ name, value, unit, fault }, index) => {
      const lamp = lamps.querySelectorAll("li")[machine.inputs.length + index] ?? add(lamps, "li");
      write(lamp, `${name} ${value?.toFixed(0) ?? "?"} ${unit}`);
      lamp.classList.toggle("on", fault !== null);
    }),
  );
  const coolant = (/** @type {boolean} */ mist, /** @type {boolean} */ flood) =>
    send("M9", ...(mist ? ["M7"] : []), ...(flood ? ["M8"] : []));
  if (!machine.laser) addOutput("Spindle", (now) => now.tool_on, (on) => send(on ? "M3" : "M5"));
  if (machine.flood) addOutput(machine.laser ? "Air" : "Flood", (now) => now.flood, (on, now) => coolant(now.mist, on));
  if (machine.mist) addOutput("Mist", (now) => now.mist, (on, now) => coolant(on, now.flood));
  if (machine.guide) addOutput("Guide beam", (now) => now.guide, (on) => post("guide", { on }));
  if (machine.second_source) addOutput("Second source", (now) => now.source > 0, (on) => send(`M749 P${Number(on)}`));
  for (let index = 0; index < machine.aux; index++) {
    addOutput(`Aux ${index}`, (now) => Boolean((now.aux >> index) & 1), (on) => send(`M${on ? 64 : 65} P${index}`));
  }
}

function setUpCommands() {
  const box = find("command", HTMLInputElement);
  /** @type {string[]} */
  const history = [];
  let place = 0;
  element("command-form").onsubmit = (event) => {
    event.preventDefault();
    if (!box.value.trim()) return;
    place = history.push(box.value);
    log(`> ${box.value}`);
    attempt(send(box.value));
    box.value = "";
  };
  box.onkeydown = (event) => {
    const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (!step) return;
    event.preventDefault();
    place = Math.min(Math.max(place + step, 0), history.length);
    box.value = history[place] ?? "";
  };
}

/**
 * @param {string} state
 * @param {string} name
 * @param {string} notice
 */
function showState(state, name, notice) {
  element("state").dataset.state = state;
  write(element("state"), name);
  write(element("notice"), notice);
  element("notice").hidden = !notice;
}

/** @param {State} now */
function show(now) {
  const { state, alarm, recovery } = now;
  const [name, advice] = STATES[state] ?? [state];
  const control = now.controlled_by && `${now.controlled_by} has control; you can still hold and stop`;
  const reasons = [now.hold_reason, control].flatMap((text) => (text ? [sentence(text)] : []));
  showState(state, name, [advice ?? [], reasons].flat().join(" "));
  element("alarm").hidden = !alarm;
  const lost = alarm?.position_lost ? " The position may be wrong: home the machine." : "";
  write(element("alarm-text"), alarm ? sentence(alarm.text) + lost : "");
  element("recovery").hidden = !recovery || state !== "idle";
  if (recovery) {
    const [x, y] = recovery.position.map(coordinate);
    write(element("recovery-text"), `${recovery.job} stopped at line ${recovery.line}, X${x} Y${y}.`);
  }
  button("resume").disabled = !["held", "holding", "door-shut"].includes(state);
  write(element("speed"), `${(now.speed * 60).toFixed(0)} mm/min`);
  write(element("modes"), now.modes);
  for (const update of updates) update(now);
  showJob(now, state === "idle" && !now.controlled_by);
}

/** @param {Machine} machine */
function setUp(machine) {
  write(element("machine"), machine.name);
  document.title = `${machine.name} · stepgate`;
  for (const build of [setUpPosition, setUpJog, setUpOverrides, setUpSignals, setUpJobs, setUpCommands]) build(machine);
}

for (const action of ["hold", "resume", "stop", "unlock", "home", "recover"]) {
  button(action).onclick = () => attempt(post(action));
}
addEventListener("keydown", (event) => event.key === "Escape" && attempt(post(event.shiftKey ? "stop" : "hold")));

let [built, lastLog] = [false, 0];
for (;;) {
  try {
    if (!built) setUp(await call("GET", "machine"));
    built = true;
    /** @type {State} */
    const now = await call("GET", `state?log=${lastLog}`, { signal: AbortSignal.timeout(3000) });
    for (const entry of now.log) log(entry.text, entry.alarm);
    lastLog = now.log.at(-1)?.id ?? lastLog;
    show(now);
  } catch (error) {
    showState("offline", "No connection", `The controller does not answer. A running job goes on. (${error})`);
    lastLog = 0;
  }
  await new Promise((wake) => setTimeout(wake, POLL_MS));
}
