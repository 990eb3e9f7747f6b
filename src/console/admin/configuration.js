/* The roles and limit groups that nginx's configuration declares. */

import { read } from '../lib/session.js';

/** @typedef {{name: string, scopes: string[]}} Role */

/**
 * @typedef {object} Group
 * @property {string} group
 * @property {'caller' | 'owner' | 'address' | 'email' | 'value'} by
 * @property {number | null} limit null where it is a variable.
 * @property {number | null} window
 * @property {'day' | 'month' | null} calendar
 * @property {boolean} inUse
 */

/** They change only when nginx reloads, and asking uses the admin's quota. */
const KEEP_MS = 5 * 60000;

/**
 * @param {string} path
 * @returns {() => Promise<any>}
 */
function kept(path) {
    let known = null;
    let keepUntil = 0;

    return async () => Date.now() < keepUntil
        ? known
        : read(path).then(data => {
            known = data;
            keepUntil = Date.now() + KEEP_MS;
            return data;
        });
}

/** @type {() => Promise<Role[]>} */
export const declaredRoles = kept('admin/roles');

/** @type {() => Promise<Group[]>} */
export const declaredGroups = kept('admin/limits');
