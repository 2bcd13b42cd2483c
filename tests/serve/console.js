// Works the console in Chromium: node console.js ADDRESS JOB
// It leaves desktop.png and phone.png in the working folder.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { basename, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import puppeteer from "puppeteer-core";

const [address, job] = process.argv.slice(2);
const executablePath = process.env.CHROMIUM ?? "/usr/bin/chromium";
// Chromium's sandbox refuses to run as root, and the only page is our own.
const args = ["--disable-quic", "--disable-component-update", ...(process.getuid() === 0 ? ["--no-sandbox"] : [])];
const browser = await puppeteer.launch({ executablePath, args, pipe: true, timeout: 120_000 });
try {
  const page = await browser.newPage();
  const faults = [];
  page.setDefaultTimeout(120_000);
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("request", (request) => /^data:/.test(request.url()) || assert.equal(new URL(request.url()).host, address));
  const text = (selector) => page.$eval(selector, (element) => element.textContent);
  const shows = (selector, part) =>
    page.waitForFunction((s, p) => document.querySelector(s)?.textContent.includes(p), { polling: 50 }, selector, part);
  const click = async (selector) => (await page.waitForSelector(`${selector}:enabled`)).click();
  const upload = async (file) => {
    await (await page.$("#upload")).uploadFile(resolve(file));
    await page.waitForFunction((name) => document.querySelector("#jobs").value === name, {}, basename(file));
    await shows("#summary", "Checked");
  };

  await page.setViewport({ width: 1280, height: 880 });
  await page.goto(`http://${address}/`);
  await shows("#state", "Idle");
  await page.focus("[data-jog='x+']");
  await page.keyboard.press("Enter");
  await shows(".work", "1.000");
  await shows("#state", "Idle");
  await page.type("#command", "G0 X0\n");
  await shows(".work", "0.000");

  await upload(job);
  await click("#run");
  await page.waitForFunction(() => document.querySelector("#progress").value > 0.45, { polling: 50 });
  await page.keyboard.press("Escape");
  await shows("#state", "Held");
  const held = await text("#axes");
  await sleep(400);
  assert.equal(await text("#axes"), held);
  await page.evaluate(() => scrollTo(0, 0));
  await page.screenshot({ path: "desktop.png" });
  await page.setViewport({ width: 390, height: 844 });
  await sleep(400);
  assert(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), "too wide for a phone");
  await page.screenshot({ path: "phone.png", fullPage: true });
  await click("#resume");
  await shows("#job-line", "finished");

  writeFileSync("<i>name.nc", "(MSG,<i>comment)\nG1 X1 F600\nM2\n");
  await upload("<i>name.nc");
  await click("#run");
  await shows("#log", "<i>comment");
  await shows("#job-line", "finished");
  assert.equal(await page.$("i"), null);
  assert.deepEqual(faults, []);
} finally {
  await browser.close();
}
