/* Shows the view that the address names, inside the frame of the page. */

import { closeDialogs } from './lib/dialogs.js';
import { button, el, notify, part } from './lib/dom.js';
import { panel, problem } from './lib/parts.js';
import { call, isSignedIn, signOut, watchUser } from './lib/session.js';
import { accountView } from './views/account.js';
import { keysView } from './views/keys.js';
import { forgotView, resetView, takeResetToken } from './views/recovery.js';
import { registerView, verifyView } from './views/registration.js';
import { signInView } from './views/sign_in.js';
import { usersView } from './views/users.js';

/** @typedef {import('./lib/api.js').Me} Me */

const VISITOR_VIEWS = new Map([
    ['register', registerView],
    ['verify', verifyView],
    ['forgot', forgotView],
]);

const USER_VIEWS = [
    { path: 'keys', label: 'API keys', view: keysView },
    { path: 'users', label: 'Users', view: usersView, scope: 'scrubbe:admin' },
    { path: 'account', label: 'Account', view: accountView },
];

let renderCount = 0;

/**
 * Only decides what is offered: the gateway checks every request.
 * @param {Me} user
 * @param {string} scope
 * @returns {boolean}
 */
function has(user, scope) {
    return user.scopes.some(granted => granted.endsWith('*')
        ? scope.startsWith(granted.slice(0, -1))
        : scope === granted);
}

/** @returns {HTMLElement} */
function signOutButton() {
    return button('Sign out', () => signOut().then(
        answer => notify(answer.message),
        error => notify(`Signed out in this browser only: ${error.message}`)));
}

/**
 * @param {HTMLElement} view
 * @param {{links?: HTMLElement[], identity?: HTMLElement[]}} frame
 * @returns {void}
 */
function show(view, { links = [], identity = [] } = {}) {
    closeDialogs();
    part('#navigation').replaceChildren(...links);
    part('#identity').replaceChildren(...identity);
    part('#view').replaceChildren(view);
    document.title = `${part('h1').textContent} · Scrubbe`;
    part(view.querySelector('[autofocus]') ? '[autofocus]' : 'h1').focus();
}

/**
 * @param {Me} user
 * @param {string} path
 * @returns {void}
 */
function showToUser(user, path) {
    const offered = USER_VIEWS
        .filter(({ scope }) => !scope || has(user, scope));
    const current = offered.find(entry => entry.path === path) || offered[0];

    show(current.view(user), {
        links: offered.map(entry => el('a', {
            href: `#/${entry.path}`,
            'aria-current': entry === current && 'page',
        }, entry.label)),
        identity: [el('span.muted', {}, user.email), signOutButton()],
    });
}

/**
 * @param {unknown} error
 * @returns {void}
 */
function showFailure(error) {
    show(
        panel('The console cannot load',
            problem(error), button('Try again', render, 'primary')),
        { identity: [signOutButton()] });
}

/** @returns {Promise<void>} */
async function render() {
    takeResetToken();

    const turn = ++renderCount;
    const path = location.hash.replace(/^#\/?/, '');

    if (path === 'reset') {
        show(resetView());
        return;
    }

    if (!isSignedIn()) {
        show((VISITOR_VIEWS.get(path) || signInView)());
        return;
    }

    try {
        const { data: user } = await call('GET', 'auth/me');

        if (turn === renderCount) {
            showToUser(user, path);
        }
    } catch (error) {
        if (turn === renderCount) {
            showFailure(error);
        }
    }
}

watchUser(render);
addEventListener('hashchange', render);
render();
