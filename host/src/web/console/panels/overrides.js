// Feed, rapid and power in per cent. They are buttons, because a scroll can drag a slider.

import { post } from "../api.js";
import { onEachClick } from "../controls.js";
import { add, element, write } from "../dom.js";
import { now, watch, whyNotAdjust } from "../state.js";

/** @param {import("../types.js").Machine} machine */
export function setUpOverrides({ laser }) {
  const grid = element("overrides");
  for (const [key, label] of [["feed", "Feed"], ["rapid", "Rapid"], ["power", laser ? "Power" : "Spindle"]]) {
    const most = key === "rapid" ? 100 : 200;
    // Quick clicks add up, although the state lags behind them.
    let asked = { percent: 100, at: -Infinity };
    const present = () => (performance.now() - asked.at < 500 ? asked.percent : now.overrides[key]);
    add(grid, "span", label);
    for (const step of [-10, -1, 0, 1, 10]) {
      const button = add(grid, "button", `${step < 0 ? "−" : "+"}${Math.abs(step)}`, step ? "" : "value");
      button.id = `${key}${step > 0 ? "-up-" : "-down-"}${Math.abs(step)}`;
      onEachClick(button, whyNotAdjust, () => {
        asked = { percent: step ? Math.min(Math.max(present() + step, 10), most) : 100, at: performance.now() };
        return post("overrides", { [key]: asked.percent });
      });
      button.ariaLabel = `${label} ${button.textContent}`;
      if (step) continue;
      button.id = key;
      watch(() => {
        write(button, `${now.overrides[key]}%`);
        button.ariaLabel = `${label} ${button.textContent}, set to 100`;
      });
    }
  }
}
