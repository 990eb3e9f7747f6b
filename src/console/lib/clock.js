/* The gateway's time, which a browser's own clock may be far from. */

export const DAY_MS = 24 * 60 * 60 * 1000;

let offset = 0;

/**
 * @param {string | null} date A response's Date header.
 * @returns {void}
 */
export function setClock(date) {
    offset = Date.parse(date || '') - Date.now() || 0;
}

/** @returns {number} Milliseconds since 1970, to within a second or two. */
export function now() {
    return Date.now() + offset;
}
