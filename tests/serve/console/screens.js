// Every screen at both sizes, light and dark, under axe-core. With PICTURES, each is saved in that folder.

import assert from "node:assert/strict";
import axe from "axe-core";
import { DESKTOP, PHONE, example } from "./rig.js";
import { ROUTER, story } from "./story.js";

/** Rows over a hollow that is 4 mm deep. */
function dimple() {
  const lines = ["G0 Z2", "G0 X-20 Y-20", "M3 S9000 F2000"];
  for (let row = 0; row <= 160; row++) {
    for (let step = -20; step <= 20; step++) {
      const [x, y] = [row % 2 ? -step : step, row / 4 - 20];
      lines.push(`G1 X${x} Y${y} Z${(-4 * Math.exp(-(x * x + y * y) / 120)).toFixed(3)}`);
    }
  }
  return lines.join("\n");
}

async function inspect(ui, name) {
  const { page } = ui;
  if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(axe.source);
  for (const value of ["light", "dark"]) {
    await page.emulateMediaFeatures([{ name: "prefers-color-scheme", value }]);
    const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ["violations"] }));
    const serious = violations.filter(({ impact }) => ["serious", "critical"].includes(impact));
    if (process.env.PICTURES) {
      await page.evaluate(() => scrollTo(0, 0));
      await ui.drawn();
      await page.screenshot({ path: `${process.env.PICTURES}/${name}-${value}.png`, fullPage: true });
    }
    assert.deepEqual(serious.map(({ id, nodes }) => `${name}, ${value}: ${id} at ${nodes.map(({ target }) => target)}`), []);
  }
}

for (const [name, size] of Object.entries({ desktop: DESKTOP, phone: PHONE })) {
  story(`a laser's screens are accessible (${name})`, { size }, async ({ ui, server }) => {
    await ui.upload("tag.svg", example("tag.svg"), "make a job");
    await ui.enabled("#convert-go");
    await inspect(ui, `${name}-drawing`);
    await ui.run("rosette.nc", example("rosette.nc"));
    await server.until(({ job }) => job?.command > 0.4 * job?.commands);
    await ui.click("#hold");
    await ui.shows("#state", "Held");
    await inspect(ui, `${name}-job`);
    await ui.click("#stop");
    await ui.shows("#next", "Recover");
    await ui.click("#next");
    await ui.enabled("#sheet-go");
    await inspect(ui, `${name}-recovery`);
  });

  story(`a router's screens are accessible (${name})`, { size, args: ROUTER }, async ({ ui, server }) => {
    await ui.upload("dimple.nc", dimple());
    await ui.shows("#legend", "Z from");
    await inspect(ui, `${name}-depth`);
    for (const tab of ["setup", "settings", "diagnosis"]) {
      if (tab === "diagnosis") await server.post("simulate", { set: "estop" });
      await ui.click(`#tab-${tab}`);
      if (tab === "diagnosis") await ui.shows("#record", "mergency");
      await inspect(ui, `${name}-${tab}`);
    }
  });
}
