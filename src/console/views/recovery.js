/* Asking for a reset link, and choosing a new password with it. */

import { request } from '../lib/api.js';
import { el, notify } from '../lib/dom.js';
import { emailField, form, newPasswordField } from '../lib/forms.js';
import { panel } from '../lib/parts.js';
import { go } from '../lib/route.js';
import { backToSignIn } from './sign_in.js';

/**
 * Moves a mailed link's token out of the address bar, into this tab's history
 * entry, where it outlasts a reload. A reset_url may put it in the fragment.
 * @returns {void}
 */
export function takeResetToken() {
    const query = location.hash.split('?')[1] || location.search;
    const token = new URLSearchParams(query).get('token');

    if (token !== null) {
        history.replaceState({ token }, '', `${location.pathname}#/reset`);
    }
}

/** @returns {HTMLElement} */
export function forgotView() {
    /** @type {import('../lib/forms.js').Action} */
    const action = async values => {
        const answer = await request('POST', 'auth/forgot-password', values);

        notify(answer.message);
    };

    return panel('Recover your password',
        el('p.muted', {}, 'You will get a link to choose a new one.'),
        form({ submit: 'Send link', action }, emailField({ autofocus: true })),
        backToSignIn());
}

/** @returns {HTMLElement} */
export function resetView() {
    const { token } = history.state || {};

    if (!token) {
        return forgotView();
    }

    /** @type {import('../lib/forms.js').Action} */
    const action = async ({ password }) => {
        const answer = await request(
            'POST', 'auth/reset-password', { token, password });

        history.replaceState(null, '');
        notify(answer.message);
        go('');
    };

    return panel('Choose a new password',
        el('p.muted', {}, 'This signs you out on all your devices.'),
        form({ submit: 'Set password', action },
            newPasswordField('New password', 'password')),
        el('p', {}, el('a', { href: '#/forgot' }, 'Ask for a new link')));
}
