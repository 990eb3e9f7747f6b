/* Shows the view that the URL names, inside the frame of the page. */

import { asApiError, describe } from './lib/api.js';
import { announceCookie, watchCookie } from './lib/cookie.js';
import { closeDialogs } from './lib/dialogs.js';
import { button, el, notify, part } from './lib/dom.js';
import { features, hasSessions } from './lib/features.js';
import { forgetMe, me } from './lib/me.js';
import { keepFragment } from './lib/next.js';
import { loading, panel, problem } from './lib/parts.js';
import { currentRoute } from './lib/route.js';
import { signedInId, signOut, watchUser } from './lib/session.js';
import { entranceView, isLoginPage } from './views/entrance.js';
import { forgotView, resetView, takeResetToken } from './views/recovery.js';
import { registerView, verifyView } from './views/registration.js';
import { backToSignIn } from './views/sign_in.js';

/** @typedef {import('./lib/route.js').Route} Route */

/**
 * @type {Map<string,
 *     {view: () => HTMLElement, needs: 'mail' | 'registration', off: string}>}
 */
const VISITOR_VIEWS = new Map([
    ['register',
        { view: registerView, needs: 'registration', off: 'Registration' }],
    ['verify', { view: verifyView, needs: 'mail', off: 'Verification' }],
    ['forgot', { view: forgotView, needs: 'mail', off: 'Password reset' }],
    ['reset', { view: resetView, needs: 'mail', off: 'Password reset' }],
]);

/** A view that comes sooner replaces the last one without a flicker. */
const LOADING_AFTER_MS = 200;

let renderCount = 0;

/** @type {Promise<unknown>} */
let leaving = Promise.resolve();

/** @returns {boolean} */
function usesTokens() {
    return !isLoginPage() && signedInId() !== undefined;
}

/**
 * @param {Route} route
 * @returns {boolean}
 */
function isForVisitors({ name }) {
    return name === 'reset' || (!usesTokens() && VISITOR_VIEWS.has(name));
}

/** @returns {HTMLElement} */
function signOutButton() {
    return button('Sign out', () => {
        leaving = signOut().then(
            answer => notify(answer.message),
            error =>
                notify(`Signed out in this browser only: ${describe(error)}`)
        ).then(announceCookie);
    });
}

/**
 * While the gateway cannot say what is on, the form's answer will tell why.
 * @param {Route} route
 * @returns {Promise<HTMLElement>}
 */
async function visitorView({ name }) {
    const { view, needs, off } = VISITOR_VIEWS.get(name);

    if (await features().then(offered => offered[needs], () => true)) {
        return view();
    }

    return panel(`${off} is off`,
        el('p', {}, 'Ask an admin of this service for help with an account.'),
        backToSignIn());
}

/**
 * @param {Route} route
 * @param {{links: HTMLElement[], identity: HTMLElement[]}} frame
 *     Filled in as far as it gets, so that a failed view has a way out.
 * @param {() => boolean} isLatest False once the user has moved on.
 * @returns {Promise<HTMLElement>}
 */
async function userView(route, frame, isLatest) {
    frame.identity.push(signOutButton());

    // Usage needs no quota, and matters most when none is left.
    const asking = me().catch(error => {
        if (error.status !== 429 || route.name !== 'usage') {
            throw error;
        }
        return null;
    });

    // A service's login page has no use for these files.
    const [user, { menu }] = await Promise.all([asking, import('./menu.js')]);
    const { links, view } = menu(user, route);

    frame.links.push(...links);
    frame.identity.unshift(el('span.muted', {}, user && user.email));
    return isLatest() ? view() : loading();
}

/**
 * @param {unknown} error
 * @returns {HTMLElement}
 */
function failureView(error) {
    return panel(isLoginPage() ? 'Cannot sign in' : 'This page cannot load',
        problem(error),
        button('Try again', () => location.reload(), 'primary'),
        usesTokens() && asApiError(error).status === 429
            && el('a', { href: '#/usage' }, 'See your usage'));
}

/**
 * @param {HTMLElement} view
 * @param {{links: HTMLElement[], identity: HTMLElement[]}} frame
 * @returns {void}
 */
function show(view, { links, identity }) {
    closeDialogs();
    part('#navigation').replaceChildren(...links);
    part('#identity').replaceChildren(...identity);
    part('#view').replaceChildren(view);
    document.title = `${part('h1').textContent} · Scrubbe`;
    scrollTo(0, 0);
    part(view.querySelector('[autofocus]') ? '[autofocus]' : 'h1').focus();
}

/** @returns {Promise<void>} */
async function render() {
    takeResetToken();

    const turn = ++renderCount;
    const isLatest = () => turn === renderCount;
    const route = currentRoute();
    const frame = { links: [], identity: [] };

    const timer = setTimeout(() => {
        if (isLatest()) {
            part('#view').replaceChildren(loading());
        }
    }, LOADING_AFTER_MS);

    const build = async () => {
        if (isForVisitors(route)) {
            return visitorView(route);
        }

        return usesTokens()
            ? userView(route, frame, isLatest)
            : entranceView(render, leaving);
    };

    part('#view').setAttribute('aria-busy', 'true');

    const view = await build().catch(failureView);

    clearTimeout(timer);

    if (isLatest()) {
        part('#view').removeAttribute('aria-busy');
        show(view, frame);
    }
}

keepFragment();
watchUser(() => {
    forgetMe();
    render();
});
watchCookie(() => {
    if (!usesTokens() && !isForVisitors(currentRoute()) && hasSessions()) {
        render();
    }
});
addEventListener('hashchange', render);
render();
