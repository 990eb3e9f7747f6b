/* The views for someone who is signed in. */

import { accountPage } from './admin/account_page.js';
import { accountsView } from './admin/accounts.js';
import { el } from './lib/dom.js';
import { mayAdminister } from './lib/scopes.js';
import { keysView } from './views/keys.js';
import { profileView } from './views/profile.js';
import { sessionsView } from './views/sessions.js';
import { usageView } from './views/usage.js';

/** @typedef {import('./lib/api.js').Me} Me */
/** @typedef {import('./lib/route.js').Route} Route */
/** @typedef {HTMLElement | Promise<HTMLElement>} View */

/**
 * @type {{name: string, label: string, forAdmins?: boolean,
 *     view: (user: Me, route: Route) => View}[]}
 */
const ENTRIES = [
    { name: 'keys', label: 'API keys', view: keysView },
    { name: 'usage', label: 'Usage', view: (_, { query }) => usageView(query) },
    { name: 'sessions', label: 'Sessions', view: sessionsView },
    { name: 'account', label: 'Account', view: profileView },
    {
        name: 'users',
        label: 'Users',
        forAdmins: true,
        view: (_, { id, query }) => id ? accountPage(id) : accountsView(query),
    },
];

/**
 * @param {Me | null} user Only the usage can be shown without.
 * @param {Route} route
 * @returns {{links: HTMLElement[], view: () => View}}
 */
export function menu(user, route) {
    const isAdmin = user !== null && mayAdminister(user.scopes);
    const offered = ENTRIES.filter(({ forAdmins }) => isAdmin || !forAdmins);
    const current =
        offered.find(({ name }) => name === route.name) || offered[0];

    return {
        links: offered.map(entry => el('a', {
            href: `#/${entry.name}`,
            'aria-current': entry === current && 'page',
        }, entry.label)),
        view: () => current.view(user, route),
    };
}
