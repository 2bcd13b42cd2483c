// The shapes of the server's answers, which docs/http-api.md describes.

/**
 * @typedef {object} Machine
 * @property {string} name
 * @property {{name: string, index: number, homes: boolean, travel: number[]}[]} axes
 * @property {string[]} inputs
 * @property {boolean} laser
 * @property {boolean} guide
 * @property {boolean} aims_with_door_open
 * @property {boolean} second_source
 * @property {boolean} mist
 * @property {boolean} flood
 * @property {number} aux
 * @property {boolean} simulated
 * @property {?number} spindle_max_s
 * @property {number} test_beam_s
 */

/**
 * @typedef {object} Progress
 * @property {string} name
 * @property {number} line
 * @property {number} command
 * @property {number} commands
 * @property {?string} outcome
 * @property {number} elapsed_s
 * @property {?number} remaining_s
 * @property {?string} message
 * @property {boolean} replaced
 */

/**
 * @typedef {object} State
 * @property {string} state
 * @property {?{text: string, position_lost: boolean}} alarm
 * @property {?string} hold_reason
 * @property {?{tool: ?number}} pause
 * @property {boolean} framing
 * @property {?string} controlled_by
 * @property {number} queued
 * @property {number[]} position
 * @property {number[]} work_offset
 * @property {number[][]} systems
 * @property {boolean[]} homed
 * @property {number} speed
 * @property {Record<string, number>} overrides
 * @property {string} modes
 * @property {string[]} inputs
 * @property {{name: string, value: ?number, unit: string, fault: ?string}[]} sensors
 * @property {boolean} laser
 * @property {number} tool
 * @property {{number: number, length: number, diameter: number}[]} tools
 * @property {boolean} tool_on
 * @property {number} s
 * @property {boolean} test_beam
 * @property {boolean} mist
 * @property {boolean} flood
 * @property {boolean} guide
 * @property {number} aux
 * @property {number} source
 * @property {{transfers: number, retransmissions: number, underruns: number, lowest_queue_s: ?number}} link
 * @property {?Progress} job
 * @property {?{wanted: ?number, marked: number, missed: number, waiting: boolean}} parts
 * @property {?{job: string, line: number, position: number[]}} recovery
 * @property {Record<string, string>} settings
 * @property {string} revision
 * @property {?number} capture
 * @property {{id: number, alarm: boolean, text: string}[]} log
 */

/**
 * @typedef {object} Relief
 * @property {"power" | "depth"} kind
 * @property {number[]} corner
 * @property {number} pitch
 * @property {number} columns
 * @property {number[]} range
 * @property {string} cells
 */

/**
 * @typedef {object} Preview
 * @property {string} name
 * @property {?number} time_s
 * @property {?string} problem
 * @property {string[]} warnings
 * @property {number} feed_mm
 * @property {number[]} tools
 * @property {?number[][]} extents
 * @property {number[][]} path X, Y, 1 if the way there works, and the command's number.
 * @property {?Relief} relief
 * @property {boolean} follows_position
 */

export {};
