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
export const input = (id) => find(id, HTMLInputElement);

/** @param {string} id */
export const select = (id) => find(id, HTMLSelectElement);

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
 * @param {HTMLElement} body
 * @param {string[][]} rows
 */
export function fillTable(body, rows) {
  body.replaceChildren();
  for (const cells of rows) {
    const row = add(body, "tr");
    for (const cell of cells) add(row, "td", cell);
  }
}

/**
 * Leaves unchanged text alone, so that a screen reader does not repeat it.
 * @param {HTMLElement} target
 * @param {string} text
 */
export function write(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/**
 * The number in a field. Fields are plain text, because the wheel changes one of type "number".
 * @param {HTMLInputElement} field
 * @param {{least?: number, most?: number, whole?: boolean}} [rule]
 */
export function number(field, { least = -1e6, most = 1e9, whole = false } = {}) {
  const text = field.value.trim().replace(",", ".").replace("−", "-");
  const value = /^[+-]?(\d+\.?\d*|\.\d+)$/.test(text) ? Number(text) : NaN;
  if (value >= least && value <= most && (!whole || Number.isInteger(value))) return value;
  const name = field.ariaLabel ?? field.labels?.[0]?.firstChild?.textContent?.trim();
  const range = value > most ? ` up to ${most}` : least > -1e6 ? ` from ${least} up` : "";
  throw new Error(`${name} must be a ${whole ? "whole " : ""}number${range}.`);
}

/** @type {(...given: Parameters<typeof number>) => number | undefined} The same, if it may be left empty. */
export const optionalNumber = (field, rule) => (field.value.trim() ? number(field, rule) : undefined);

export const POSITIVE = { least: 0.001 };

/**
 * Keeps a field's value in this browser.
 * @param {HTMLInputElement | HTMLSelectElement} field
 */
export function remember(field) {
  const key = `stepgate.1.${field.id}`;
  field.value = localStorage.getItem(key) ?? field.value;
  field.addEventListener("change", () => localStorage.setItem(key, field.value));
}

/**
 * @param {string} text
 * @param {boolean} [bad]
 */
export function log(text, bad = false) {
  const list = element("log");
  add(list, "div", text, bad ? "bad" : "");
  if (list.childElementCount > 200) list.firstElementChild?.remove();
  list.scrollTop = list.scrollHeight;
}
