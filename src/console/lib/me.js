/* Who is signed in. Asking uses their quota, so the answer is kept a while. */

import { read, signedInId } from './session.js';

/** @typedef {import('./api.js').Me} Me */

const KEEP_MS = 60000;

/** @type {Me | undefined} */
let known;

let keepUntil = 0;

/**
 * @param {Me} user
 * @returns {Me}
 */
function keep(user) {
    known = user;
    keepUntil = Date.now() + KEEP_MS;
    return user;
}

/** @returns {Promise<Me>} */
export async function me() {
    const last = known;

    if (last === undefined || last.id !== signedInId()) {
        return read('auth/me').then(keep);
    }

    // If it fails, the view's own requests will say why.
    return Date.now() < keepUntil
        ? last
        : read('auth/me').then(keep, () => last);
}

/** @returns {void} */
export function forgetMe() {
    known = undefined;
}
