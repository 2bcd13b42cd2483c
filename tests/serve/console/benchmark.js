// STEPGATE=target/release/stepgate node tests/serve/console/benchmark.js [MEGABYTES]
//
// Pans the picture of a running job and clicks Hold meanwhile, for a job of 100 MB and for a small one.

import { launch, withMachine } from "./rig.js";

const TRIALS = 10;

/** A spiral of short chords, none of which lie in line. */
function spiral(bytes) {
  const lines = ["G21 G90 M4 S500 F6000"];
  for (let index = 0, size = 0; size < bytes; index++) {
    const [angle, radius] = [index / 400, 20 + (180 * size) / bytes];
    lines.push(`G1 X${(radius * Math.cos(angle)).toFixed(3)} Y${(radius * Math.sin(angle)).toFixed(3)}`);
    size += lines.at(-1).length + 1;
  }
  return lines.join("\n");
}

/** In the page: the times between frames, and from each click on Hold to the server's answer. */
function record() {
  const times = (window.times = { frames: [], holds: [] });
  let [last, clicked] = [performance.now(), 0];
  const tick = (now) => (times.frames.push(now - last), (last = now), requestAnimationFrame(tick));
  requestAnimationFrame(tick);
  document.querySelector("#hold").addEventListener("click", (event) => (clicked = event.timeStamp));
  const own = window.fetch;
  window.fetch = (url, options) => own(url, options).finally(() => url === "api/hold" && times.holds.push(performance.now() - clicked));
}

const share = (values, part) => values.toSorted((a, b) => a - b)[Math.floor(part * (values.length - 1))].toFixed(0);

const browser = await launch();
for (const bytes of [2e5, 1e6 * Number(process.argv[2] ?? 100)]) {
  await withMachine(browser, {}, async ({ ui, page, server }) => {
    await ui.run("spiral.nc", spiral(bytes));
    await ui.shows("#job-line", "left");
    await ui.drawn();
    const [[x, y], hold] = [await ui.middle("#path"), await ui.middle("#hold")];
    await page.evaluate(record);
    for (let trial = 0; trial < TRIALS; trial++) {
      await page.mouse.move(x, y);
      await page.mouse.down();
      await page.mouse.move(x + (trial % 2 ? -90 : 90), y, { steps: 30 });
      await page.mouse.up();
      await page.mouse.click(...hold);
      await server.until((now) => now.state === "held");
      await ui.click("#resume");
      await ui.shows("#state", "Running");
    }
    const { frames, holds } = await page.evaluate(() => window.times);
    console.log(`${bytes / 1e6} MB: frames ${share(frames, 0.5)} ms, 95% ${share(frames, 0.95)} ms; Hold ${share(holds, 0.5)} ms, worst ${share(holds, 1)} ms`);
  });
}
await browser.close();
