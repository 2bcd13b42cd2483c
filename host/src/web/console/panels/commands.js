// The messages, and the box for a line of G-code.

import { attemptUnless, guard } from "../controls.js";
import { element, input, log, write } from "../dom.js";
import { send } from "../gcode.js";
import { now, watch, whyNotAdjust, whyNotSend } from "../state.js";
import { plain } from "../words.js";

export function setUpCommands() {
  const box = input("command");
  /** @type {string[]} */
  const history = [];
  let [place, lastLog, run] = [0, 0, ""];
  // `$X` and `$H` are taken in an alarm.
  const whyNot = () => (box.value.trim().startsWith("$") ? whyNotAdjust() : whyNotSend());
  guard(element("send"), whyNot);
  element("command-form").onsubmit = (event) => {
    event.preventDefault();
    const line = box.value.trim();
    if (!line) return;
    attemptUnless(whyNot, () => {
      place = history.push(line);
      box.value = "";
      log(`> ${line}`);
      return send(line);
    });
  };
  box.onkeydown = (event) => {
    const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (!step) return;
    event.preventDefault();
    place = Math.min(Math.max(place + step, 0), history.length);
    box.value = history[place] ?? "";
  };
  watch(() => {
    write(element("modes"), now.modes);
    // A server that has started again counts its messages from one.
    const [started] = now.revision.split("-");
    if (started !== run) [run, lastLog] = [started, 0];
    for (const entry of now.log.filter(({ id }) => id > lastLog)) {
      log(plain(entry.text), entry.alarm);
      lastLog = entry.id;
    }
  });
}
