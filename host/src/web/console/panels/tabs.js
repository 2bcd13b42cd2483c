// The pages that share the large card.

import { element } from "../dom.js";

const tabs = [...element("tabs").querySelectorAll("button")];

/** @param {string} name */
export function showPage(name) {
  for (const tab of tabs) {
    const page = element(tab.getAttribute("aria-controls") ?? "");
    page.hidden = tab.id !== `tab-${name}`;
    [tab.ariaSelected, tab.tabIndex] = [String(!page.hidden), page.hidden ? -1 : 0];
    if (!page.hidden) page.dispatchEvent(new Event("show"));
  }
}

export function setUpTabs() {
  tabs.forEach((tab, index) => {
    tab.onclick = () => showPage(tab.id.slice("tab-".length));
    tab.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: tabs.length - 1, ArrowRight: 1 }[event.key];
      if (!step) return;
      const next = tabs[(index + step) % tabs.length];
      next.focus();
      next.click();
    });
  });
  showPage("job");
}
