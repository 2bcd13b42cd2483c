// Buttons, keys, fingers and the connection.

import assert from "node:assert/strict";
import { PHONE, until } from "./rig.js";
import { ROUTER, runSlowJob, story } from "./story.js";

const TOKEN = "0123456789abcdef";

/** Where every control is on the page. */
const layout = (page) =>
  page.$$eval("header button, main :is(button, input, select, canvas)", (controls) =>
    controls.map((control) => {
      const { x, y, width, height } = control.getBoundingClientRect();
      return [control.id, x, y + (control.closest("main") && width ? scrollY : 0), width, height].join();
    }),
  );

for (const [name, size] of [["desktop", undefined], ["phone", PHONE]]) {
  story(`no control moves, so four clicks on Z+ go up four times (${name})`, { size }, async ({ ui, page, server }) => {
    const before = await layout(page);
    const unmoved = async () => assert.deepEqual(await layout(page), before);
    await runSlowJob(ui, server);
    await unmoved();
    await ui.click("#stop");
    await ui.shows("#notice", "stopped at line");
    await unmoved();
    await page.select("#jog-step", "10");
    const place = await ui.middle("[data-jog='z+']");
    for (let click = 1; click <= 4; click++) {
      await page.mouse.click(...place);
      await ui.shows("#work-z", `${10 * click}.000`);
      await unmoved();
    }
    await server.post("simulate", { set: "estop" });
    await ui.shows("#state", "Alarm");
    await unmoved();
    assert(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), "the page is too wide");
  });
}

story("the keyboard alone passes the jog pad, jogs, and runs a job", {}, async ({ ui, page, server }) => {
  const tabTo = async (selector) => {
    for (let presses = 0; !(await page.evaluate((s) => document.activeElement.matches(s), selector)); presses++) {
      assert(presses < 90, `Tab does not reach ${selector}`);
      await page.keyboard.press("Tab");
    }
    await ui.enabled(selector);
  };
  await server.api("PUT", "jobs/a.nc", "G1 X7 F600\nM0\nG1 X9\nM2\n");
  await tabTo("[data-jog='x+']");
  await page.keyboard.press("Enter");
  await server.restsAt(1);
  await page.keyboard.press("Space");
  await server.restsAt(2);
  await page.keyboard.down("Shift");
  await tabTo("#go-zero");
  await page.keyboard.up("Shift");
  await page.keyboard.press("Enter");
  await tabTo("#sheet-go");
  await page.keyboard.press("Enter");
  await server.restsAt(0);
  await tabTo("#run");
  await page.keyboard.press("Enter");
  await ui.shows("#state", "Paused");
  await tabTo("#resume");
  await page.keyboard.press("Enter");
  await ui.shows("#job-line", "Finished");
  await page.$eval("[data-jog='y+']", (button) => button.click());
  await server.restsAt(9, 1);

  await page.select("#jog-step", "held");
  await tabTo("[data-jog='y+']");
  await page.keyboard.down("Space");
  await server.until((now) => now.position[1] > 30);
  await page.keyboard.up("Space");
  assert((await server.until((now) => now.state === "idle")).position[1] < 400);
});

story("a scroll that starts on a control does nothing", { size: PHONE }, async ({ ui, page, server }) => {
  const asked = [];
  page.on("request", (request) => request.method() === "POST" && !request.url().endsWith("alive") && asked.push(request.url()));
  const session = await page.createCDPSession();
  const swipe = async (selector) => {
    await page.$eval(selector, (control) => control.scrollIntoView({ block: "center" }));
    const [[x, y], top] = [await ui.middle(selector), await page.evaluate(() => scrollY)];
    const touch = (type, up) => session.send("Input.dispatchTouchEvent", { type, touchPoints: type === "touchEnd" ? [] : [{ x, y: y + (top > 100 ? up : -up) }] });
    await Promise.all([touch("touchStart", 0), ...[30, 60, 90, 91].map((up) => touch("touchMove", up))]);
    await until(() => page.evaluate(() => scrollY), (now) => now !== top, `a scroll from ${selector}`);
    await touch("touchEnd");
  };
  for (const step of ["10", "held"]) {
    await page.select("#jog-step", step);
    await swipe("[data-jog='z-']");
  }
  for (const selector of ["#power-up-10", "#power", "#path", "#home"]) await swipe(selector);
  assert.equal(await page.$("input[type=range], input[type=number]"), null);
  assert.deepEqual(asked, []);
  await ui.click("#power-up-10");
  await server.until((now) => now.overrides.power === 110);
});

story("a phone shows the tool change, the message and an alarm", { size: PHONE, args: ROUTER }, async ({ ui, page, server }) => {
  const inView = async (selector, part) => {
    await page.evaluate(() => scrollTo(0, 1e5));
    await ui.shows(selector, part);
    const seen = await page.$eval(selector, (text) => {
      const { x, top, bottom } = text.getBoundingClientRect();
      return [top + 2, bottom - 2].every((y) => document.elementFromPoint(x + 2, y) === text);
    });
    assert(seen, `${part} is hidden`);
  };
  await ui.run("tool.nc", "(MSG,6 mm end mill)\nT1 M6\nG0 X5\nM0\nM2\n");
  await inView("#notice", "Fit tool 1");
  await inView("#message", "6 mm end mill");
  await ui.click("[data-jog='z+']");
  await ui.shows("#work-z", "1.000");
  await ui.agree("#resume", "Change to tool 1", "set the Z zero");
  await ui.shows("#notice", "pauses at line 4");
  await server.post("simulate", { set: "estop" });
  await inView("#notice", "mergency");
});

story("what would be refused looks so, and the spindle is off at S0", { args: ROUTER }, async ({ ui, server }) => {
  await ui.send("M3 S0");
  await ui.shows("#modes", "M3");
  assert.equal(await ui.read("#spindle", "ariaPressed"), "false");
  await ui.fill({ "#spindle-speed": 9000 });
  await ui.click("#spindle");
  await ui.shows("#spindle-now", "9000 rpm");
  await ui.fill({ "#spindle-speed": 6000 });
  await ui.click("#spindle-set");
  await ui.shows("#spindle-now", "6000 rpm");
  await ui.disabled("#resume");
  await runSlowJob(ui, server);
  const refused = ["#run", "#frame", "#home", "#zero-x", "#go-zero", "#delete", "#send", "#spindle", "#system", "[data-jog='x+']"];
  for (const selector of refused) await ui.disabled(selector);
  await ui.enabled("#feed-up-10");
});

story("Esc holds only a moving machine, and a reload keeps control", {}, async ({ ui, page, server, open }) => {
  await page.keyboard.press("Escape");
  await runSlowJob(ui, server);
  await page.keyboard.press("Escape");
  await ui.shows("#state", "Held");
  const other = await open();
  await other.shows("#notice", "has control");
  await other.disabled("#resume");
  await page.reload();
  await ui.shows("#state", "Held");
  assert.doesNotMatch(await ui.read("#notice"), /has control/);
  await ui.click("#resume");
  await other.shows("#state", "Running");
  await server.api("PUT", "jobs/new.nc", "G0 X1\n");
  await other.shows("#jobs", "new.nc");
  assert.equal(await other.read("#jobs", "value"), "slow.nc");
});

story("a page that falls silent ends its jog, and the state is not polled", {}, async ({ ui, page, server }) => {
  page.on("request", (request) => assert.doesNotMatch(request.url(), /api\/state/));
  await page.select("#jog-step", "held");
  await page.mouse.move(...(await ui.middle("[data-jog='x+']")));
  await page.mouse.down();
  await server.until((now) => now.position[0] > 5);
  // The stream of states stays open.
  await page.evaluate(() => (window.fetch = () => new Promise(() => {})));
  assert((await server.until((now) => now.state === "idle")).position[0] < 400);
});

story("Stop without a connection says that the machine was not stopped", {}, async ({ ui, server }) => {
  await server.kill();
  await ui.shows("#state", "Offline");
  await ui.disabled("#home");
  await ui.click("#stop");
  await ui.shows("#refusal", "The machine was NOT stopped");
});

story("a wrong token is called wrong", { args: ["--token-file", "token"], files: { token: TOKEN }, opens: false }, async ({ ui, page }) => {
  assert.equal(await page.$("[role=alert]"), null);
  await Promise.all([page.waitForNavigation(), page.type("input", "wrong\n")]);
  await ui.shows("[role=alert]", "token is wrong");
  await Promise.all([page.waitForNavigation(), page.type("input", `${TOKEN}\n`)]);
  await ui.shows("#state", "Idle");
});
