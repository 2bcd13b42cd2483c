// Saved lines of G-code.

import { call, named } from "../api.js";
import { onClick, propose } from "../controls.js";
import { element, find, input, select, write } from "../dom.js";
import { send } from "../gcode.js";
import { now, onChange, refresh, whyNotByHand, whyNotStore } from "../state.js";
import { explain } from "../words.js";

/** @type {Map<string, string>} */
let macros = new Map();

export function setUpMacros() {
  const [list, name, text] = [select("macros"), input("macro-name"), find("macro-text", HTMLTextAreaElement)];
  const load = async (saved = "") => {
    macros = new Map(Object.entries(await call("GET", "macros")));
    const chosen = saved || list.value;
    list.replaceChildren(new Option("New macro", ""), ...[...macros.keys()].map((own) => new Option(own, own, false, own === chosen)));
    refresh();
  };
  onChange(() => now.revision, () => load().catch((error) => write(element("macro-problem"), explain(error))));
  list.onchange = () => {
    [name.value, text.value] = [list.value, macros.get(list.value) ?? ""];
    refresh();
  };
  const unchosen = () => (list.value ? "" : "Choose a saved macro first.");
  onClick(element("macro-save"), whyNotStore, async () => {
    if (!name.value.trim()) throw new Error("Give the macro a name.");
    await call("PUT", named("macros", name.value.trim()), { body: text.value });
    await load(name.value.trim());
  });
  onClick(element("macro-delete"), () => whyNotStore() || unchosen(), () => {
    const route = named("macros", list.value);
    propose({ title: `Delete ${list.value}?`, steps: [], verb: "Delete", whyNot: whyNotStore, action: () => call("DELETE", route) });
  });
  onClick(element("macro-run"), () => unchosen() || whyNotByHand(), () => {
    const steps = (macros.get(list.value) ?? "").split(/[\r\n]+/).filter((line) => line.trim());
    const intro = "These lines will be sent. The first that is refused ends the macro.";
    propose({ title: `Run ${list.value}`, intro, steps, verb: "Run", whyNot: whyNotByHand, action: () => send(...steps) });
  });
}
