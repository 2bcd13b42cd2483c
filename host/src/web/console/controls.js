// How every button acts: once for a double click, and not at all if it would be refused.

import { add, element, log, write } from "./dom.js";
import { refresh, watch, whyNotStore } from "./state.js";
import { explain, sentence } from "./words.js";

const DOUBLE_CLICK_MS = 500;

let refusalTimer = 0;

/**
 * @param {string} text
 * @param {boolean} [lasting] Whether it stays until it is clicked, or something else is done.
 */
export function complain(text, lasting = false) {
  const refusal = Object.assign(element("refusal"), { textContent: text, hidden: false });
  refusal.onclick = () => (refusal.hidden = true);
  log(text, true);
  clearTimeout(refusalTimer);
  if (!lasting) refusalTimer = setTimeout(() => (refusal.hidden = true), 8000);
}

/**
 * Shows why an action failed, if it did.
 * @param {() => unknown} action
 */
export async function attempt(action) {
  element("refusal").hidden = true;
  try {
    await action();
  } catch (error) {
    complain(explain(error));
  }
}

/**
 * Greys a control while `whyNot` gives a reason. It stays focusable, so the keyboard keeps its place.
 * @param {HTMLElement} control
 * @param {() => string} whyNot
 */
export function guard(control, whyNot) {
  watch(() => {
    const reason = whyNot();
    if (control.title !== reason) control.title = reason && sentence(reason);
    if (control.ariaDisabled !== String(reason !== "")) control.ariaDisabled = String(reason !== "");
  });
}

/**
 * @param {() => string} whyNot
 * @param {() => unknown} action
 */
export const attemptUnless = (whyNot, action) => (whyNot() ? complain(sentence(whyNot())) : attempt(action));

/**
 * A button whose every click counts.
 * @param {HTMLElement} button
 * @param {() => string} whyNot
 * @param {() => unknown} action
 */
export function onEachClick(button, whyNot, action) {
  guard(button, whyNot);
  button.onclick = () => attemptUnless(whyNot, action);
}

/**
 * A button that rests until its action is answered, and for the time of a double click.
 * @param {HTMLElement} button
 * @param {() => string} whyNot
 * @param {() => unknown} action
 */
export function onClick(button, whyNot, action) {
  let resting = false;
  guard(button, () => (resting ? "One moment." : whyNot()));
  button.onclick = async (event) => {
    event.preventDefault();
    if (resting || event.detail > 1) return;
    resting = true;
    const done = attemptUnless(whyNot, action);
    refresh();
    await Promise.all([done, new Promise((wake) => setTimeout(wake, DOUBLE_CLICK_MS))]);
    resting = false;
    refresh();
  };
}

/**
 * @typedef {object} Proposal
 * @property {string} title
 * @property {string} [intro]
 * @property {string[]} steps What will happen, in order.
 * @property {string} verb
 * @property {() => string} whyNot
 * @property {() => unknown} action
 * @property {() => unknown} [basis] What the steps were worked out from. They lapse when it changes.
 * @property {{verb: string, action: () => unknown}} [other]
 */

/** @type {?Proposal & {based: string, opener: ?Element, fresh: boolean}} */
let open = null;

/**
 * Shows what will happen, and asks. It is no modal dialog, which would put Hold and Stop out of reach.
 * @param {Proposal} proposal
 */
export function propose(proposal) {
  open = { ...proposal, based: basisOf(proposal), opener: document.activeElement, fresh: true };
  const shown = open;
  write(element("sheet-title"), proposal.title);
  write(element("sheet-intro"), proposal.intro ?? "");
  element("sheet-steps").replaceChildren();
  for (const step of proposal.steps) add(element("sheet-steps"), "li", step);
  write(element("sheet-go"), proposal.verb);
  Object.assign(element("sheet-other"), { hidden: !proposal.other, textContent: proposal.other?.verb });
  [element("shade").hidden, element("main").inert] = [false, true];
  element("sheet-cancel").focus();
  // Its buttons have just come under the pointer.
  setTimeout(() => ((shown.fresh = false), refresh()), DOUBLE_CLICK_MS);
  refresh();
}

/** @param {Proposal} proposal */
const basisOf = (proposal) => JSON.stringify([proposal.basis?.()]);

function closeSheet() {
  [element("shade").hidden, element("main").inert] = [true, false];
  if (open?.opener instanceof HTMLElement) open.opener.focus({ preventScroll: true });
  open = null;
}

export function setUpControls() {
  const lapsed = () => (open && basisOf(open) !== open.based ? "The machine has changed meanwhile. Cancel, and ask again." : "");
  /** @type {[string, () => string, () => (() => unknown) | undefined][]} */
  const buttons = [
    ["sheet-go", () => open?.whyNot() || lapsed(), () => open?.action],
    ["sheet-other", whyNotStore, () => open?.other?.action],
  ];
  for (const [id, whyNot, chosen] of buttons) {
    onEachClick(element(id), () => (open?.fresh ? "Read this first." : whyNot()), () => {
      const action = chosen();
      closeSheet();
      return action?.();
    });
  }
  let closedAt = -Infinity;
  element("sheet-cancel").onclick = closeSheet;
  element("shade").addEventListener("click", (event) => !open && (closedAt = event.timeStamp));
  // The second half of a double click on the sheet must not reach what lay under it.
  element("main").addEventListener(
    "click",
    (event) => {
      if (event.detail < 2 || event.timeStamp - closedAt > DOUBLE_CLICK_MS) return;
      event.stopPropagation();
      event.preventDefault();
    },
    true,
  );
  addEventListener("keydown", (event) => {
    if (event.key === "Escape" && open) closeSheet();
    // A held Enter would click again and again.
    if (event.key === "Enter" && event.repeat && !(event.target instanceof HTMLTextAreaElement)) event.preventDefault();
  });
}
