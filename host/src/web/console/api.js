// The HTTP API, which docs/http-api.md describes.

/**
 * @typedef {object} Machine
 * @property {string} name
 * @property {{name: string, index: number, homes: boolean}[]} axes
 * @property {string[]} inputs
 * @property {boolean} laser
 * @property {boolean} guide
 * @property {boolean} second_source
 * @property {boolean} mist
 * @property {boolean} flood
 * @property {number} aux
 */

/**
 * @typedef {object} State
 * @property {string} state
 * @property {?{text: string, position_lost: boolean}} alarm
 * @property {?string} hold_reason
 * @property {?string} controlled_by
 * @property {number[]} position
 * @property {number[]} work_offset
 * @property {boolean[]} homed
 * @property {number} speed
 * @property {Record<string, number>} overrides
 * @property {string} modes
 * @property {string[]} inputs
 * @property {{name: string, value: ?number, unit: string, fault: ?string}[]} sensors
 * @property {boolean} tool_on
 * @property {boolean} mist
 * @property {boolean} flood
 * @property {boolean} guide
 * @property {number} aux
 * @property {number} source
 * @property {?{name: string, line: number, command: number, commands: number, outcome: ?string}} job
 * @property {?{job: string, line: number, position: number[]}} recovery
 * @property {{id: number, alarm: boolean, text: string}[]} log
 */

/**
 * @typedef {object} Preview
 * @property {string} name
 * @property {?number} time_s
 * @property {?string} problem
 * @property {string[]} warnings
 * @property {number} feed_mm
 * @property {?number[][]} extents
 * @property {number[][]} path X, Y, 1 if the way there works, and the command's number.
 */

const client = crypto.getRandomValues(new Uint32Array(2)).join("-");

/**
 * Fails with the server's own words.
 * @param {string} method
 * @param {string} route
 * @param {RequestInit} [options]
 * @returns {Promise<any>}
 */
export async function call(method, route, options) {
  const response = await fetch(`api/${route}`, { method, headers: { "X-Client": client }, ...options });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/**
 * @param {string} route
 * @param {object} [fields]
 */
export function post(route, fields = {}) {
  return call("POST", route, { body: JSON.stringify(fields), keepalive: true });
}
