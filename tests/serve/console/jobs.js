// Checking, running, recovering and making jobs.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { example, near, until } from "./rig.js";
import { runSlowJob, story } from "./story.js";

/** Waits until the picture's middle is at this X, which a click on it tells. */
async function pictureIsAround(ui, x) {
  await ui.enabled("#run");
  await ui.click("#path");
  near(Number((await ui.read("#sheet-steps")).match(/X(\S+)/)[1]), x, 0.3);
  await ui.click("#sheet-cancel");
}

story("a relative job's check and picture follow the machine", {}, async ({ ui, page, server }) => {
  await ui.upload("relative.nc", "G91 M3 S100\nG1 X20 F1200\nM0\nG1 Y10\nM2\n");
  await pictureIsAround(ui, 10);
  await ui.send("G0 X790");
  await ui.shows("#problem", "leaves the machine's travel");
  assert.doesNotMatch(await ui.read("#problem"), /--machine/);
  await ui.disabled("#run");
  await ui.send("G0 X100");
  await server.restsAt(100);
  await ui.shows("#summary", "Checked");
  await pictureIsAround(ui, 110);
  await ui.click("#run");
  await ui.shows("#state", "Paused");
  await page.reload();
  await ui.shows("#summary", "as it was started");
  await ui.click("#path");
  near(Number((await ui.read("#sheet-steps")).match(/X(\S+)/)[1]), 110, 0.3);
  await ui.click("#sheet-cancel");
  await ui.click("#resume");
  await ui.shows("#job-line", "Finished");
  await pictureIsAround(ui, 130);
});

story("a double click runs once, and a new file has not finished", {}, async ({ ui, page, server }) => {
  let runs = 0;
  page.on("request", (request) => (runs += request.url().endsWith("api/run")));
  await ui.upload("<i>short.nc", "(MSG,<i>comment)\nG1 X0.1 F600\nM2\n");
  await ui.enabled("#run");
  await page.mouse.click(...(await ui.middle("#run")), { count: 2, delay: 100 });
  await ui.shows("#job-line", "Finished");
  await ui.enabled("#run");
  assert.equal(runs, 1);
  await ui.shows("#log", "<i>comment");
  assert.equal(await page.$("i"), null);
  await server.api("PUT", "jobs/%3Ci%3Eshort.nc", "G1 X2 F600\nM2\n");
  await ui.shows("#text", "G1 X2");
  assert.equal(await ui.read("#job-line"), "");
});

story("faulty jobs and fields are explained in plain words", { args: ["--set", "laser.guide=true"] }, async ({ ui }) => {
  for (const content of ["", "(only a comment)\n%\n"]) {
    await ui.upload(`empty${content.length}.nc`, content, "cannot run");
    await ui.shows("#problem", "nothing to do");
  }
  await ui.upload("feedless.nc", "G1 X5\n", "cannot run");
  await ui.shows("#problem", "set a default feed under Settings");
  await ui.upload("square.nc", "M3 S100\nG1 X20 F600\nY20\nM2\n");
  await ui.fill({ "#from-line": "-1" });
  await ui.click("#run");
  await ui.shows("#refusal", "From line must be a whole number from 1 up.");
  await ui.click("#frame");
  await ui.shows("#state", "Framing");
  await ui.shows("#next", "End framing");
  await ui.click("#next");
  await ui.shows("#state", "Idle");
});

story("a recovery shows its plan first, and ends with its file", {}, async ({ ui, server }) => {
  await runSlowJob(ui, server);
  await ui.shows("#job-line", "left");
  await ui.shows("#text .running", "G1 X60 F60");
  await ui.click("#stop");
  await ui.shows("#next", "Recover");
  const [x] = (await server.until((now) => now.state === "idle")).position;
  await ui.send("G0 Y5");
  await server.restsAt(x, 5);
  await ui.agree("#next", "Cross to X", "Go on in line 3");
  await server.until((now) => now.position[0] > x + 0.5 && now.position[1] === 0);
  await ui.click("#stop");
  await ui.shows("#next", "Recover");
  await ui.agree("#delete", "no longer be recovered");
  await until(() => ui.read("#next"), (text) => text === "");
});

story("a resin job shows its layer and its captured picture", {}, async ({ ui, page, folder }) => {
  await ui.run("resin.nc", "(MSG, layer 2 of 10: exposing)\nG4 P60\nM2\n");
  await ui.shows("#job-line", "Layer 2 of 10");
  writeFileSync(join(folder, "state/capture.png"), await page.screenshot({ clip: { x: 0, y: 0, width: 40, height: 30 } }));
  await until(() => ui.read("#capture", "naturalWidth"), (width) => width === 40);
});

story("the picture zooms and pans, and a click moves there", {}, async ({ ui, page, server }) => {
  await ui.upload("square.nc", "M3 S100\nG1 X20 F600\nY20\nX0\nY0\nM2\n");
  const [x, y] = await ui.middle("#path");
  const scale = (1.5 * ((await ui.read("#path", "clientHeight")) - 56)) / 20;
  await ui.click("#zoom-in");
  await page.mouse.move(x, y);
  await page.mouse.down();
  await page.mouse.move(x - 4 * scale, y + 2 * scale, { steps: 3 });
  await page.mouse.up();
  assert(await ui.read("#shade", "hidden"), "a drag is no click");
  await ui.agree("#path", "move straight to");
  const { position } = await server.until((now) => now.state === "idle" && now.position[0] > 1);
  near(position[0], 14, 0.2);
  near(position[1], 12, 0.2);
});

story("a drawing and a picture become jobs", {}, async ({ ui, page, server }) => {
  const shapes = '<rect width="40" height="20" fill="none" stroke="red"/><path d="M5 5h10" stroke="blue"/>';
  await ui.upload("a.svg", `<svg xmlns="http://www.w3.org/2000/svg" width="40mm" height="20mm" viewBox="0 0 40 20">${shapes}</svg>`, "make a job");
  await ui.shows("#convert-height", "20.0");
  await page.select("[aria-label='Work on #0000ff']", "skip");
  await ui.fill({ "#convert-width": 80, "[aria-label='Speed of #ff0000']": 900, "[aria-label='Power of #ff0000']": 35 });
  await ui.click("#convert-go");
  await ui.shows("#summary", "80.0 × 40.0 mm · 240 mm at feed");
  const text = (await server.api("GET", "text/a.svg.nc")).lines.join("\n");
  assert(/F900\b/.test(text) && /S350\b/.test(text), text);

  await ui.upload("b.png", await page.screenshot({ clip: { x: 0, y: 0, width: 160, height: 80 } }), "make a job");
  await ui.shows("#convert-height", "mm");
  await ui.fill({ "#convert-width": 20 });
  await ui.click("#convert-go");
  await ui.shows("#legend", "Darker is more power");
  await ui.upload("broken.svg", example("hello.nc"), "make a job");
  await until(() => ui.read("#problem"), Boolean);
  await ui.disabled("#convert-go");
});

story("a part is framed with the door open, and armed parts are counted", { args: ["--machine", "fibre"] }, async ({ ui, server }) => {
  await server.post("simulate", { set: "door" });
  await ui.shows("#state", "Door open");
  await ui.upload("tag.nc", "G0 X0 Y0\nM3 S500\nG1 X5 F6000\nY5\nM2\n");
  await ui.disabled("#arm");
  await ui.click("#frame");
  await server.until((now) => now.framing && now.guide);
  await server.post("stop");
  await server.post("simulate", { clear: "door" });
  await ui.fill({ "#parts": 2 });
  await ui.click("#arm");
  for (const marked of [0, 1]) {
    await ui.shows("#part-count", `${marked} of 2 marked · waiting`);
    await server.post("simulate", { set: "start" });
    await ui.shows("#part-count", `${marked + 1} of 2 marked`);
    await server.post("simulate", { clear: "start" });
  }
  await ui.shows("#job-line", "Finished");
});
