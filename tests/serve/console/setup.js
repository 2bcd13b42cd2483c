// Zeros, probing, tools, macros, settings and diagnosis.

import assert from "node:assert/strict";
import { near, until } from "./rig.js";
import { ROUTER, story } from "./story.js";

const simulating = (...keys) => [...ROUTER, "--speed", "8", ...keys.flatMap((key) => ["--set", `simulation.${key}`])];

story("work systems, typed positions, tools and macros", { args: ROUTER }, async ({ ui, page, server, open }) => {
  await page.select("#system", "G55");
  await ui.shows("#modes", "G55");
  await ui.send("G20 G91 F10");
  await ui.shows("#modes", "G91");
  const modes = await ui.read("#modes");
  await ui.click("#tab-setup");
  await ui.fill({ "#typed-x": "12,5", "#typed-y": -3 });
  await ui.click("#typed-set");
  await ui.shows("#work-x", "12.500");
  await ui.enabled("#typed-set");
  assert.equal((await server.state()).modes, modes);
  await ui.agree("#go-zero", "Raise to Z5.000", "X0.000 Y0.000");
  await server.restsAt(-12.5, 3, 5);
  await ui.agree("#typed-go", "X12.500 Y-3.000");
  await server.restsAt(0, 0, 5);

  await ui.fill({ "#tool-number": 3, "#tool-length": 41.5, "#tool-diameter": 6 });
  await ui.click("#tool-save");
  await ui.shows("#tools", "T341.5006.000");

  await ui.fill({ "#macro-name": "Park", "#macro-text": "G21 G90\nG53 G0 X7\nG5.9\nG53 G0 X9" });
  await ui.click("#macro-save");
  await ui.agree("#macro-run", "G53 G0 X7");
  await ui.shows("#refusal", "G5.9");
  await server.restsAt(7);
  await (await open()).shows("#macros", "Park");
});

story("probing finds a plate's top and corner", { args: simulating("touch_plate=[4,3,-6]") }, async ({ ui, server }) => {
  await ui.click("#tab-setup");
  await ui.click("#probe-z");
  await ui.shows("#refusal", "Plate thickness, mm must be a number");
  await ui.fill({ "#probe-plate": 10, "#probe-wall": 1, "#probe-diameter": 4 });
  await ui.agree("#probe-z", "10 mm below");
  await ui.shows("#log", "Probe Z: the zero is set");
  near((await server.state()).work_offset[2], -16);
  await server.until((now) => now.state === "idle");
  await ui.shows("#work-z", "12.00");
  await ui.agree("#probe-xyz", "towards X−");
  await ui.shows("#log", "Probe a corner: the zero is set");
  // The plate's sides are at X-6 and Y-7. The simulated tip is a point, so its radius counts as wall.
  (await server.state()).work_offset.slice(0, 3).forEach((offset, axis) => near(offset, [-3, -4, -16][axis]));
});

const PIT = ["surface=-5", "surface_heights=[[10,10,10],[10,0,10],[10,10,10]]", "surface_x=[-8,12]", "surface_y=[-11,9]"];

story("probing finds a hole's centre", { args: simulating(...PIT) }, async ({ ui, server }) => {
  await ui.click("#tab-setup");
  await ui.agree("#probe-hole", "each way along X");
  await ui.shows("#log", "the zero is set");
  const { work_offset } = await server.restsAt(2, -1);
  near(work_offset[0], 2);
  near(work_offset[1], -1);
});

story("Stop ends a probing routine", { args: [...ROUTER, "--set", "simulation.surface=-15"] }, async ({ ui, server }) => {
  await ui.click("#tab-setup");
  await ui.fill({ "#probe-plate": 10 });
  await ui.agree("#probe-z");
  await server.until((now) => now.position[2] < -0.5);
  await ui.click("#stop");
  await ui.enabled("#home");
  const { position, work_offset } = await server.state();
  assert(position[2] > -14 && work_offset[2] === 0);
});

story("the test beam, settings and diagnosis", {}, async ({ ui, server }) => {
  await ui.click("#beam");
  await ui.shows("#notice", "The test beam is on");
  await ui.click("#hold");
  await server.until((now) => !now.test_beam && !now.tool_on && now.state === "idle");

  await ui.click("#tab-settings");
  await ui.fill({ "[name='axis.x.max_velocity']": 80 });
  await ui.click("#settings-save");
  await ui.shows("#changed", "axis.x.max_velocity80");
  await ui.agree("#settings-reset", "axis.x.max_velocity");
  await until(() => ui.read("[name='axis.x.max_velocity']", "value"), (value) => value === "400");

  await ui.click("#tab-diagnosis");
  await ui.shows("#wiring", "x_step");
  await ui.shows("#record", "no alarm");
  for (const [input, state] of [["door", "Door open"], ["estop", "Alarm"]]) {
    await ui.click(`#input-${input}`);
    await ui.shows("#state", state);
    await ui.shows(`#input-${input}`, "active");
    await ui.click(`#input-${input}`);
    await ui.shows(`#input-${input}`, "off");
  }
  await ui.shows("#record", "mergency");
  await ui.click("#next");
  await ui.shows("#state", "Idle");
});
