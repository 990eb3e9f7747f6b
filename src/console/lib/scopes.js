/* These only decide what is offered: the gateway checks every request. */

/**
 * @param {string[]} scopes
 * @returns {boolean} Whether they open the admin API.
 */
export function mayAdminister(scopes) {
    const wanted = 'scrubbe:admin';

    return scopes.some(granted => granted.endsWith('*')
        ? wanted.startsWith(granted.slice(0, -1))
        : wanted === granted);
}
