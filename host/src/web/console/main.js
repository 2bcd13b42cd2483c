// The console: each panel is built once from the machine's description, and then watches the state.

import { call, listen } from "./api.js";
import { setUpControls } from "./controls.js";
import { element, write } from "./dom.js";
import { setUpCommands } from "./panels/commands.js";
import { setUpConvert } from "./panels/convert.js";
import { setUpDiagnosis } from "./panels/diagnosis.js";
import { setUpJob } from "./panels/job.js";
import { setUpJog } from "./panels/jog.js";
import { setUpMacros } from "./panels/macros.js";
import { setUpOutputs } from "./panels/outputs.js";
import { setUpOverrides } from "./panels/overrides.js";
import { setUpPosition } from "./panels/position.js";
import { setUpProbing } from "./panels/probing.js";
import { setUpProgress } from "./panels/progress.js";
import { setUpSettings } from "./panels/settings.js";
import { setUpStatus, setUpStopping } from "./panels/status.js";
import { setUpTabs } from "./panels/tabs.js";
import { setUpTools } from "./panels/tools.js";
import { now, publish } from "./state.js";

/** @type {((machine: import("./types.js").Machine) => void)[]} */
const PANELS = [
  setUpControls, setUpTabs, setUpStatus, setUpPosition, setUpJog, setUpOverrides, setUpOutputs, setUpCommands,
  setUpJob, setUpProgress, setUpConvert, setUpProbing, setUpTools, setUpMacros, setUpSettings, setUpDiagnosis,
];

const RETRY_MS = 500;

setUpStopping();
let builtFor = "";
for (;;) {
  let trouble = "The controller does not answer. A running job goes on, and this page cannot stop it.";
  try {
    /** @type {import("./types.js").Machine} */
    const machine = await call("GET", "machine", { signal: AbortSignal.timeout(5000) });
    const shape = JSON.stringify([machine.name, machine.axes.map(({ name }) => name), machine.inputs]);
    if (builtFor && builtFor !== shape) location.reload();
    await listen((state) => {
      publish(state);
      if (builtFor) return;
      builtFor = shape;
      for (const build of PANELS) build(machine);
      publish(state);
      element("main").hidden = false;
    });
  } catch (error) {
    if (error instanceof Error && error.constructor === Error) trouble = error.message;
  }
  if (builtFor) publish(now, document.hidden ? "Connecting." : trouble);
  else write(element("notice"), trouble);
  await new Promise((wake) => {
    if (document.hidden) document.addEventListener("visibilitychange", wake, { once: true });
    else setTimeout(wake, RETRY_MS);
  });
}
