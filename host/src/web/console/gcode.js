// Lines that the console sends on the operator's behalf.

import { post } from "./api.js";
import { propose } from "./controls.js";
import { input, number } from "./dom.js";
import { now, whyNotByHand, workPosition } from "./state.js";
import { coordinate } from "./words.js";

/** A cutter crosses at least this far above the work zero. */
const CLEARANCE_MM = 5;

let [interruptions, jogsEnded] = [0, 0];

/**
 * Keeps the lines that are not sent yet from following a stop.
 * @param {"stop" | "hold"} order A hold ends jogs, and other lines only wait in it.
 */
export function interrupt(order) {
  if (order === "stop") interruptions++;
  jogsEnded++;
}

/** @param {string[]} lines Each is sent once the one before it has been taken. */
export async function send(...lines) {
  const [stops, ends] = [interruptions, jogsEnded];
  for (const line of lines) {
    await post("command", { line });
    const undo = stops !== interruptions ? "stop" : line.startsWith("$J=") && ends !== jogsEnded ? "cancel-jog" : "";
    if (!undo) continue;
    // The line may have been overtaken on its way.
    await post(undo);
    throw new Error("Stopped by the operator.");
  }
}

/**
 * Sends lines in absolute millimetres, and puts the operator's modes back.
 * @param {string[]} lines
 */
export async function sendMetric(...lines) {
  const words = now.modes.split(" ");
  const own = words.filter((word) => /^G(0|2[01]|9[01345])$/.test(word)).join(" ");
  // The state gives F in millimetres, whatever the units are.
  const feed = words.filter((word) => /^F/.test(word) && words.includes("G94"));
  const stops = interruptions;
  try {
    await send("G21 G90 G94", ...lines);
  } finally {
    // A stop resets the modes. After an alarm these are refused, and its message is the one to show.
    if (stops === interruptions) await send(...feed, own).catch(() => {});
  }
}

/** In millimetres a minute. */
export const jogFeed = () => number(input("jog-speed"), { least: 1 });

/**
 * Offers to jog to a place. Z goes up before the other axes move, and down after them.
 * @param {import("./types.js").Machine} machine
 * @param {Record<string, number>} target Work coordinates by the axis's name.
 */
export function proposeMove({ axes }, { z, ...across }) {
  const [feed, height, zAxis] = [jogFeed(), workPosition(2), axes.find(({ name }) => name === "z")];
  const crosses = Object.keys(across).length > 0;
  const clear = zAxis && crosses && !now.laser ? Math.min(CLEARANCE_MM, zAxis.travel[1] - now.work_offset[2]) : height;
  const top = Math.max(height, clear, z ?? height);
  /** @type {[string, Record<string, number>][]} */
  const legs = [];
  if (top > height) legs.push(["Raise to", { z: top }]);
  if (crosses) legs.push([zAxis ? `At Z${coordinate(top)}, move straight to` : "Move to", across]);
  if (z < top) legs.push(["Lower to", { z }]);
  const words = (/** @type {Record<string, number>} */ place) =>
    Object.entries(place).map(([name, value]) => name.toUpperCase() + coordinate(value)).join(" ");
  if (!legs.length) throw new Error("The machine is there already.");
  propose({
    title: "Move",
    intro: `In work coordinates, at the jog speed of ${feed} mm/min. Hold ends the move.`,
    steps: legs.map(([verb, place]) => `${verb} ${words(place)}.`),
    verb: "Move",
    whyNot: whyNotByHand,
    basis: () => [now.position, now.work_offset],
    action: () => send(...legs.map(([, place]) => `$J=G21 G90 ${words(place)} F${feed}`)),
  });
}
