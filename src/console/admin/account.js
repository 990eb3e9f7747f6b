/* An account as the admin API has it, and how it is named and marked. */

import { badge } from '../lib/parts.js';
import { signedInId } from '../lib/session.js';

/**
 * @typedef {object} Standing
 * @property {'user' | 'service'} type
 * @property {string} [name] A service account's, which has no email.
 * @property {boolean} isActive
 * @property {boolean} emailVerified
 * @property {string} createdAt
 * @property {Record<string, number>} limits
 * @property {Record<string, string>} meta
 */

/** @typedef {import('../lib/api.js').User & Standing} Account */

/**
 * The id goes in the query: in a path, browsers would resolve one like "..".
 * @param {{id: string}} account
 * @param {string} [route] Below the account, as in "/logout".
 * @returns {string}
 */
export function pathOf({ id }, route = '') {
    return `admin/users/-${route}?id=${encodeURIComponent(id)}`;
}

/**
 * @param {{id: string}} account
 * @returns {string} Of its page in the console.
 */
export function routeOf({ id }) {
    return `users/${encodeURIComponent(id)}`;
}

/**
 * @param {Account} account
 * @returns {string}
 */
export function titleOf({ email, name, id }) {
    return email || name || id;
}

/**
 * @param {Account} account
 * @returns {boolean}
 */
export function isSelf({ id }) {
    return id === signedInId();
}

/**
 * @param {Account} account
 * @returns {HTMLElement[]}
 */
export function badgesOf(account) {
    const { isActive, emailVerified } = account;

    return [
        !isActive && badge('Disabled', 'bad'),
        !emailVerified && badge('Unverified', 'warning'),
        isActive && emailVerified && badge('Active', 'good'),
        isSelf(account) && badge('You'),
    ].filter(Boolean);
}
