/* What the gateway has turned on. */

import { request } from './api.js';

/**
 * @typedef {object} Features
 * @property {boolean} mail
 * @property {boolean} registration
 * @property {boolean} sessions
 * @property {string} [sessionDomain]
 * @property {number} [usageHistoryDays]
 * @property {boolean} [hasCookie] As of the moment it was asked.
 * @property {string} [serviceUrl] From a header that the operator may add.
 */

/** @type {Features | undefined} */
let known;

/** @returns {Promise<Features>} */
export async function freshFeatures() {
    const { data, headers } = await request('GET', 'auth/features');

    known = { ...data, serviceUrl: headers.get('X-Scrubbe-Service-Url') };
    return known;
}

/** @returns {Promise<Features>} */
export async function features() {
    return known || freshFeatures();
}

/** @returns {boolean} As far as is known yet. */
export function hasSessions() {
    return known !== undefined && known.sessions;
}
