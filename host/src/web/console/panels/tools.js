// The tool table.

import { onClick } from "../controls.js";
import { element, fillTable, input, number } from "../dom.js";
import { sendMetric } from "../gcode.js";
import { now, onChange, whyNotByHand } from "../state.js";
import { coordinate } from "../words.js";

/** @param {import("../types.js").Machine} machine */
export function setUpTools({ spindle_max_s }) {
  element("tool-table").hidden = !spindle_max_s;
  onChange(() => [now.tools, now.tool], () => {
    const name = (/** @type {number} */ tool) => `T${tool}${tool === now.tool ? " (fitted)" : ""}`;
    fillTable(element("tools"), now.tools.map((tool) => [name(tool.number), coordinate(tool.length), coordinate(tool.diameter)]));
  });
  input("tool-number").oninput = () => {
    const tool = now.tools.find((own) => own.number === Number(input("tool-number").value));
    if (tool) [input("tool-length").value, input("tool-diameter").value] = [tool.length, tool.diameter].map(coordinate);
  };
  onClick(element("tool-save"), whyNotByHand, () => {
    const tool = number(input("tool-number"), { least: 1, whole: true });
    const [length, radius] = [number(input("tool-length")), number(input("tool-diameter"), { least: 0 }) / 2];
    return sendMetric(`G10 L1 P${tool} Z${length.toFixed(4)} R${radius.toFixed(5)}`);
  });
}
