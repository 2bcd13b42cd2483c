// A simulated machine, and its console in headless Chromium.
//
// STEPGATE names the program. With CONSOLE_FILES, the page comes from that folder, so that a change
// to it needs no build.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { extname, join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as pause } from "node:timers/promises";
import puppeteer from "puppeteer-core";

export const DESKTOP = { width: 1280, height: 880 };
export const PHONE = { width: 390, height: 844, isMobile: true, hasTouch: true };
const PATIENCE_MS = Number(process.env.PATIENCE_MS ?? 60_000);

export const example = (name) => readFileSync(new URL(`../../../examples/${name}`, import.meta.url));

export function launch() {
  // Chromium's sandbox refuses to run as root, and the only page is our own.
  const args = ["--disable-quic", "--disable-component-update", ...(process.getuid() === 0 ? ["--no-sandbox"] : [])];
  return puppeteer.launch({ executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium", args, pipe: true, timeout: 120_000 });
}

/** Looks again and again until what is seen is `done`. */
export async function until(look, done, what = done) {
  for (const start = Date.now(); ; await pause(30)) {
    const seen = await look();
    if (done(seen)) return seen;
    assert(Date.now() - start < PATIENCE_MS, `waited in vain for ${what}, and saw ${JSON.stringify(seen)?.slice(0, 700)}`);
  }
}

export const near = (value, wanted, within = 0.02) => assert(Math.abs(value - wanted) <= within, `${value} is not ${wanted}`);

class Server {
  static async start(args, folder) {
    const fixed = ["serve", "--simulate", "--keep-pauses", "--http", "127.0.0.1:0", "--grbl", "127.0.0.1:0", "--state", "state"];
    const server = new Server();
    server.child = spawn(process.env.STEPGATE, [...fixed, ...args], { cwd: folder, stdio: ["ignore", "pipe", "ignore"] });
    server.ended = once(server.child, "exit");
    for await (const line of createInterface(server.child.stdout)) {
      server.url ??= line.match(/^console\s+(\S+)/)?.[1];
      if (line.endsWith("is ready")) return server;
    }
    assert.fail("the server did not start");
  }

  async api(method, route, body) {
    const response = await fetch(`${this.url}api/${route}`, { method, body });
    const answer = await response.json();
    assert(response.ok, answer.error);
    return answer;
  }

  post = (route, fields = {}) => this.api("POST", route, JSON.stringify(fields));
  state = () => this.api("GET", "state");
  until = (done) => until(this.state, done);
  restsAt = (...place) => this.until((now) => now.state === "idle" && place.every((at, axis) => Math.abs(now.position[axis] - at) < 0.02));

  kill() {
    this.child.kill("SIGKILL");
    return this.ended;
  }
}

class Console {
  constructor(page, folder) {
    Object.assign(this, { page, folder });
  }

  read = (selector, property = "textContent") => this.page.evaluate((s, p) => document.querySelector(s)?.[p], selector, property);
  shows = (selector, part) => until(() => this.read(selector), (text) => text?.includes(part), `"${part}" in ${selector}`);
  enabled = (selector) => until(() => this.read(selector, "title"), (reason) => reason === "", `${selector} to be enabled`);
  disabled = (selector) => until(() => this.read(selector, "ariaDisabled"), (value) => value === "true", `${selector} to be disabled`);
  drawn = () => until(() => this.read("#path", "ariaBusy"), (busy) => busy === "false");

  /** Where a control's middle is, once it is in view. */
  async middle(selector) {
    await this.page.waitForSelector(selector, { visible: true });
    return this.page.$eval(selector, (control) => {
      control.scrollIntoView({ block: "nearest" });
      const { x, y, width, height } = control.getBoundingClientRect();
      return [x + width / 2, y + height / 2];
    });
  }

  async click(selector) {
    await this.enabled(selector);
    const place = await this.middle(selector);
    await (this.page.viewport().hasTouch ? this.page.touchscreen.tap(...place) : this.page.mouse.click(...place));
  }

  /** Clicks, waits for the sheet to say each of `parts`, and agrees. */
  async agree(selector, ...parts) {
    await this.click(selector);
    await this.page.waitForSelector("#sheet-go", { visible: true });
    for (const part of parts) await this.shows("#shade", part);
    await this.click("#sheet-go");
  }

  async fill(fields) {
    for (const [selector, value] of Object.entries(fields)) {
      await this.page.$eval(selector, (field) => (field.focus(), field.select()));
      await this.page.keyboard.sendCharacter(String(value));
    }
  }

  async send(line) {
    await this.enabled("#send");
    await this.fill({ "#command": line });
    await this.page.keyboard.press("Enter");
  }

  async upload(name, content, verdict = "Checked") {
    writeFileSync(join(this.folder, name), content);
    await (await this.page.$("#upload")).uploadFile(join(this.folder, name));
    await until(() => this.read("#upload", "value"), (value) => value === "");
    await until(() => this.read("#jobs", "value"), (value) => value === name);
    await this.shows("#summary", verdict);
  }

  async run(name, content) {
    await this.upload(name, content);
    await this.click("#run");
  }
}

async function serveFromDisk(page, folder) {
  const kinds = { ".html": "text/html", ".js": "text/javascript", ".css": "text/css" };
  const session = await page.createCDPSession();
  await session.send("Fetch.enable", { patterns: ["Document", "Script", "Stylesheet"].map((resourceType) => ({ resourceType })) });
  session.on("Fetch.requestPaused", ({ requestId, request }) => {
    const path = join(folder, new URL(request.url).pathname.replace(/\/$/, "/index.html"));
    const responseHeaders = [{ name: "content-type", value: kinds[extname(path)] }];
    session.send("Fetch.fulfillRequest", { requestId, responseCode: 200, responseHeaders, body: readFileSync(path, "base64") });
  });
}

/** Runs `story` on a new machine. An error in a page, or a request to another host, fails it. */
export async function withMachine(browser, { args = [], files = {}, size = DESKTOP, opens = true }, story) {
  const folder = mkdtempSync(join(tmpdir(), "console-"));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const [server, contexts, faults] = [await Server.start(args, folder), [], []];
  const open = async (waits = true) => {
    contexts.push(await browser.createBrowserContext());
    const page = await contexts.at(-1).newPage();
    page.setDefaultTimeout(PATIENCE_MS);
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => /Content Security/.test(message.text()) && faults.push(message.text()));
    page.on("request", (request) => request.url().startsWith("data:") || request.url().startsWith(server.url) || faults.push(request.url()));
    if (process.env.CONSOLE_FILES && waits) await serveFromDisk(page, process.env.CONSOLE_FILES);
    await page.setViewport(size);
    await page.goto(server.url);
    if (waits) await page.waitForSelector("#main", { visible: true });
    return new Console(page, folder);
  };
  try {
    const ui = await open(opens);
    await story({ ui, page: ui.page, server, open, folder });
  } finally {
    await Promise.all([server.kill(), ...contexts.map((context) => context.close())]);
    rmSync(folder, { recursive: true });
    assert.deepEqual(faults, []);
  }
}
