// Numbers and the server's messages, as an operator reads them.

/** @param {string} text */
export const sentence = (text) => `${text.charAt(0).toUpperCase()}${text.slice(1)}${/[.?]$/.test(text) ? "" : "."}`;

/** @param {number} value */
export const coordinate = (value) => (Math.round(value * 1000) / 1000 + 0).toFixed(3);

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 59.95) return `${seconds.toFixed(1)} s`;
  const whole = Math.round(seconds);
  const minutes = Math.floor(whole / 60);
  return minutes < 60 ? `${minutes} min ${whole % 60} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/**
 * The server's messages serve the command line too. This drops their advice on its flags.
 * @param {string} text
 */
export const plain = (text) =>
  text
    .replace(/give the machine a gcode\.default_feed in mm\/s/, "set a default feed under Settings")
    .replace(/(, or |, and |; )[^,;\n]*(?<![\w-])--[a-z][^;\n]*/g, "")
    .replace(/^--on /, "");

/** @param {unknown} error */
export const explain = (error) => plain(error instanceof Error ? error.message : String(error));
