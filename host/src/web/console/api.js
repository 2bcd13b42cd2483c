// The HTTP API, and the state that it pushes.

/** @typedef {import("./types.js").State} State */

/** The server sends the state four times a second at least. */
const SILENCE_MS = 2500;

/** How often the page tells the server that it is still there, while it moves or fires and otherwise. */
const [BRISK_MS, CALM_MS] = [150, 700];

// The name outlives a reload, so that the page keeps control. It is in storage only between two
// loads, because a duplicated tab would inherit it.
const client = sessionStorage.getItem("client") ?? crypto.getRandomValues(new Uint32Array(2)).join("-");
addEventListener("pageshow", () => sessionStorage.removeItem("client"));
addEventListener("pagehide", () => sessionStorage.setItem("client", client));

/** The server was not reached, or did not answer. */
export class Unreachable extends Error {}

/**
 * Fails with the server's own words.
 * @param {string} method
 * @param {string} route
 * @param {RequestInit} [options]
 */
async function request(method, route, options) {
  const response = await fetch(`api/${route}`, { method, headers: { "X-Client": client }, ...options }).catch(() => {
    throw new Unreachable("The controller does not answer, so this may not have been done.");
  });
  if (response.status === 401) throw new Error("The token is no longer valid. Reload the page to give it again.");
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

/**
 * @param {string} method
 * @param {string} route
 * @param {RequestInit} [options]
 * @returns {Promise<any>}
 */
export const call = async (method, route, options) => (await request(method, route, options)).json();

/**
 * @param {string} folder
 * @param {string} name
 */
export const named = (folder, name) => `${folder}/${encodeURIComponent(name)}`;

let [unanswered, answeredAt] = [0, -Infinity];

/** Whether this page has asked for something that the state may not show yet. */
export const isAsking = () => unanswered > 0 || performance.now() - answeredAt < 200;

/**
 * @param {string} route
 * @param {object} [fields]
 * @param {RequestInit} [options]
 */
export async function post(route, fields = {}, options = {}) {
  unanswered++;
  try {
    return await call("POST", route, { body: JSON.stringify(fields), keepalive: true, ...options });
  } finally {
    [unanswered, answeredAt] = [unanswered - 1, performance.now()];
  }
}

/**
 * Hands on each state until the connection fails or the page is hidden. A browser opens only six
 * connections to a server, so tabs in the background must leave theirs for Hold and Stop.
 * @param {(now: State) => void} take
 */
export async function listen(take) {
  const end = new AbortController();
  const close = () => end.abort();
  let [watchdog, toldAt, telling, rest] = [setTimeout(close, SILENCE_MS), 0, false, ""];
  document.addEventListener("visibilitychange", close, { signal: end.signal });
  try {
    const { body } = await request("GET", "events", { signal: end.signal });
    const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
    for (let part; (part = await reader?.read()) && !part.done; ) {
      clearTimeout(watchdog);
      watchdog = setTimeout(close, SILENCE_MS);
      const events = (rest + part.value).split("\n\n");
      rest = events.pop() ?? "";
      for (const event of events) {
        /** @type {State} */
        const now = JSON.parse(event.slice("data:".length));
        take(now);
        if (telling || performance.now() - toldAt < (now.state === "jog" || now.test_beam ? BRISK_MS : CALM_MS)) continue;
        [telling, toldAt] = [true, performance.now()];
        call("POST", "alive", { signal: AbortSignal.timeout(SILENCE_MS) }).then(() => (telling = false), close);
      }
    }
  } finally {
    clearTimeout(watchdog);
    close();
  }
}
