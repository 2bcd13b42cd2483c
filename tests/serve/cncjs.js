// Drives CNCjs as its own page does: node cncjs.js TERMINAL JOB

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import io from "socket.io-client";

const [terminal, job] = process.argv.slice(2);
const faults = [];

async function until(what, done) {
  for (const started = Date.now(); !(await done()); await sleep(20)) {
    assert.deepEqual(faults, []);
    assert(Date.now() - started < 240_000, `waited in vain for ${what}`);
  }
  console.log(what);
}

const probe = createServer().listen(0, "127.0.0.1");
await once(probe, "listening");
const site = `http://127.0.0.1:${probe.address().port}`;
probe.close();
const program = fileURLToPath(new URL("node_modules/.bin/cncjs", import.meta.url));
const options = ["--host", "127.0.0.1", "--port", new URL(site).port, "--config", "cncrc"];
const cncjs = spawn(process.execPath, [program, ...options], { stdio: "ignore", env: { HOME: process.cwd() } });
process.on("exit", () => cncjs.kill());

let session;
const signIn = () => fetch(`${site}/api/signin`, { method: "POST" }).then((answer) => answer.json());
await until("CNCjs is up", async () => (session = await signIn().catch(() => null)));
const socket = io(site, { query: { token: session.token } });
let [status, sender, workflow, settings, answers] = [{}, {}, "idle", {}, 0];
socket.on("controller:state", (_, state) => (status = state.status));
socket.on("controller:settings", (_, all) => (settings = all.settings));
socket.on("sender:status", (state) => (sender = state));
socket.on("workflow:state", (state) => (workflow = state));
socket.on("serialport:read", (line) => {
  answers += Number(line === "ok");
  if (/^(error|ALARM)/.test(line)) faults.push(line);
});
const command = (...words) => socket.emit("command", terminal, ...words);
const isAt = (x, y) => status.activeState === "Idle" && Number(status.mpos.x) === x && Number(status.mpos.y) === y;

socket.emit("open", terminal, { controllerType: "Grbl", baudrate: 115200 }, (error) => error && faults.push(error));
await until("connected", () => isAt(0, 0) && settings.$32 === "1");
command("homing");
await until("homed", () => isAt(-798, -798));
command("gcode", "$J=G91 X10 Y5 F3000");
await until("jogged", () => isAt(-788, -793));
const before = answers;
command("gcode", "G0 X0 Y0 Z0");
await until("at zero", () => answers > before && isAt(0, 0));

command("gcode:load", "job", readFileSync(job, "utf8"));
await until("loaded", () => sender.total > 0);
command("gcode:start");
await until("running", () => status.activeState === "Run" && sender.received > sender.total / 10);
command("gcode:pause");
await until("held", () => status.activeState === "Hold" && status.subState === 0);
const held = status.mpos;
await sleep(700);
assert.deepEqual(status.mpos, held);
command("gcode:resume");
await until("resumed", () => status.activeState === "Run");
await until(`finished ${sender.total} lines`, () => workflow === "idle" && status.activeState === "Idle");
assert.deepEqual(faults, []);
process.exit();
