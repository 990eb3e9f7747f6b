/*
 * What someone without the console's tokens sees: the sign-in form, or who the
 * browser's cookie says they are.
 */

import { ApiError, describe } from '../lib/api.js';
import { cookieUser, signBrowserIn, signBrowserOut } from '../lib/cookie.js';
import { button, el, notify } from '../lib/dom.js';
import { freshFeatures } from '../lib/features.js';
import { askedFor, destination } from '../lib/next.js';
import { panel } from '../lib/parts.js';
import { signIn } from '../lib/session.js';
import { signInForm, signInView } from './sign_in.js';

/** While the gateway cannot say, the form's own answer will tell why. */
const ASSUMED = {
    mail: false, registration: false, sessions: false, hasCookie: false,
};

/**
 * The page is then a service's login page, and keeps no tokens.
 * @returns {boolean}
 */
export function isLoginPage() {
    return askedFor() !== null
        || document.querySelector('meta[name="scrubbe-keys"]') === null;
}

/**
 * @param {import('../lib/api.js').User} user
 * @param {() => unknown} onChange
 * @param {string | null} onward Where the visitor was going.
 * @returns {HTMLElement}
 */
function signedInView(user, onChange, onward) {
    const signOut = () => signBrowserOut()
        .then(onChange, error => notify(`Not signed out: ${describe(error)}`));

    return panel('You are signed in',
        el('p', {}, 'This browser is signed in as ',
            el('strong', {}, user.email), '.'),
        el('div.row', {},
            button('Sign out', signOut),
            onward && el('a.onward', { href: onward }, 'Continue')));
}

/**
 * @param {() => unknown} onChange
 * @returns {Promise<HTMLElement>}
 */
async function loginPage(onChange) {
    const offered = await freshFeatures();

    if (!offered.sessions) {
        throw new ApiError('Browser sessions are off. The auth API\'s location '
            + 'needs "scrubbe_session on".');
    }

    const onward = destination(offered.sessionDomain);
    const user = offered.hasCookie && await cookieUser().catch(() => null);

    if (user) {
        return signedInView(user, onChange, onward || '/');
    }

    return signInView(async credentials => {
        await signBrowserIn(credentials);

        if (onward) {
            location.replace(onward);
        } else {
            onChange();
        }
    }, offered);
}

/**
 * @param {() => unknown} onChange
 * @param {Promise<unknown>} leaving A sign-out that may be under way.
 * @returns {Promise<HTMLElement>}
 */
async function consoleEntrance(onChange, leaving) {
    const offered = await leaving.then(freshFeatures).catch(() => ASSUMED);
    const user = offered.hasCookie && await cookieUser().catch(() => null);

    if (!user) {
        return signInView(signIn, offered);
    }

    const view = signedInView(user, onChange, null);

    view.append(
        el('h2', {}, 'Open the console'),
        el('p.muted', {}, 'Managing keys and users takes your password.'),
        ...signInForm(signIn, offered.mail, user.email));
    return view;
}

/**
 * @param {() => unknown} onChange Called when the cookie has come or gone.
 * @param {Promise<unknown>} leaving
 * @returns {Promise<HTMLElement>}
 */
export function entranceView(onChange, leaving) {
    return isLoginPage()
        ? loginPage(onChange)
        : consoleEntrance(onChange, leaving);
}
