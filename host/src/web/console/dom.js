// All text reaches the page as text, never as markup.

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 * @returns {T}
 */
export function find(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`the page has no ${id}`);
  return element;
}

/** @param {string} id */
export const element = (id) => find(id, HTMLElement);

/** @param {string} id */
export const button = (id) => find(id, HTMLButtonElement);

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {HTMLElement} parent
 * @param {K} tag
 * @param {string} [text]
 * @param {string} [className]
 */
export function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

/**
 * Leaves unchanged text alone, so that a screen reader does not repeat it.
 * @param {HTMLElement} target
 * @param {string} text
 */
export function write(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** @param {string} text */
export const sentence = (text) => `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;

/** @param {number} value */
export const coordinate = (value) => (Math.round(value * 1000) / 1000 + 0).toFixed(3);

/**
 * @param {string} text
 * @param {boolean} [bad]
 */
export function log(text, bad = false) {
  const list = element("log");
  add(list, "li", text, bad ? "bad" : "");
  if (list.childElementCount > 200) list.firstElementChild?.remove();
  list.scrollTop = list.scrollHeight;
}

let refusalTimer = 0;

/**
 * Shows why an action was turned down, if it was.
 * @param {Promise<unknown>} action
 */
export async function attempt(action) {
  const refusal = element("refusal");
  try {
    await action;
    refusal.hidden = true;
  } catch (error) {
    refusal.textContent = error instanceof Error ? error.message : String(error);
    refusal.hidden = false;
    log(refusal.textContent, true);
    clearTimeout(refusalTimer);
    refusalTimer = setTimeout(() => (refusal.hidden = true), 6000);
  }
}
