// Tests that share one browser, and have a machine each.

import { after, test } from "node:test";
import { launch, withMachine } from "./rig.js";

const browser = await launch();
after(() => browser.close());

export const story = (name, options, body) => test(name, () => withMachine(browser, options, body));

export const ROUTER = ["--machine", "router"];

/** It takes a minute, unless it is stopped. */
export const SLOW_JOB = "G21 G90 M3 S100\n(MSG,on the way)\nG1 X60 F60\nM2\n";

/** Runs the slow job until the machine has moved. */
export async function runSlowJob(ui, server) {
  await ui.run("slow.nc", SLOW_JOB);
  await server.until((now) => now.position[0] > 0.5);
}
