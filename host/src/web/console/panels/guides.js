// The tool change and the recovery. Each says what the machine will do before it does it.

import { call, post } from "../api.js";
import { propose } from "../controls.js";
import { now, whyNotByHand, whyNotStart } from "../state.js";
import { coordinate, explain, sentence } from "../words.js";

export async function guideToolChange() {
  const tool = now.pause?.tool;
  const sensor = tool ? (await call("GET", "settings")).machine.tool_change?.length_sensor : null;
  const listed = now.tools.find(({ number }) => number === tool);
  const size = listed ? ` (${listed.diameter} mm across, ${listed.length} mm long)` : "";
  const zero = sensor
    ? "The machine will measure it."
    : "Nothing measures it: unless the job takes its length from the tool table, cancel, and set the Z zero by jogging or probing.";
  const measure = sensor
    ? [`Cross to the length sensor at machine X${coordinate(sensor[0])} Y${coordinate(sensor[1])}, and touch it twice.`]
    : [];
  propose({
    title: `Change to tool ${tool}`,
    intro: `Fit tool ${tool}${size} and tighten it. ${zero} Take any probe clip off. When you resume, the machine will:`,
    steps: [
      ...measure,
      "Rise to the highest Z that the job or you have used, and cross to where the job left off.",
      `Go on after line ${now.job?.line}. The spindle starts when the job says so.`,
    ],
    verb: "It is fitted: resume",
    whyNot: whyNotByHand,
    basis: () => now.pause,
    action: () => post("resume"),
  });
}

export async function guideRecovery() {
  const common = {
    title: `Recover ${now.recovery?.job}`,
    verb: "Go on from there",
    other: { verb: "Forget the job", action: () => post("dismiss") },
    basis: () => [now.recovery, now.systems, now.work_offset, now.tool, now.homed, now.revision],
    action: () => post("recover"),
  };
  try {
    /** @type {{line: number, position: number[], clear_z: number, tool: ?number, changes_tool: boolean, starts_spindle: boolean, changes: string[]}} */
    const plan = await call("GET", "recovery");
    const [x, y, z] = plan.position.map(coordinate);
    const height = Math.max(plan.clear_z ?? -Infinity, plan.position[2], now.position[2]);
    const steps = [
      plan.changes_tool && `Ask for tool ${plan.tool}.`,
      `Cross to X${x} Y${y} at Z${coordinate(height)}, with the ${now.laser ? "laser" : "spindle"} off.`,
      plan.starts_spindle && "Start the spindle, and wait for its speed.",
      height > plan.position[2] && `Go down to Z${z}.`,
      `Go on in line ${plan.line}. A short stretch is worked twice, so that there is no gap.`,
    ];
    const advice = "Check that the work has not moved and that the way is clear. In machine coordinates, the machine will:";
    const intro = [...plan.changes.map(sentence), advice].join(" ");
    propose({ ...common, intro, steps: steps.flatMap((step) => step || []), whyNot: whyNotStart });
  } catch (error) {
    const intro = `It cannot be resumed now: ${explain(error)}.`;
    propose({ ...common, intro, steps: [], whyNot: () => intro });
  }
}
