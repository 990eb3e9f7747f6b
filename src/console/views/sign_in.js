import { el } from '../lib/dom.js';
import { currentPasswordField, emailField, form } from '../lib/forms.js';
import { panel } from '../lib/parts.js';
import { signIn } from '../lib/session.js';

/** @returns {HTMLElement} */
export function signInView() {
    const unverified = el('a', { href: '#/verify', hidden: true },
        'Enter your verification code');

    /** @type {import('../lib/forms.js').Action} */
    const action = credentials => signIn(credentials).catch(error => {
        unverified.hidden = error.status !== 403;
        throw error;
    });

    return panel('Sign in',
        form({ submit: 'Sign in', action },
            emailField({ autofocus: true }),
            currentPasswordField('Password', 'password')),
        unverified,
        el('p.row.spread', {},
            el('a', { href: '#/forgot' }, 'Forgot your password?'),
            el('a', { href: '#/register' }, 'Create an account')));
}

/** @returns {HTMLElement} */
export function backToSignIn() {
    return el('p', {}, el('a', { href: '#/' }, 'Back to sign in'));
}
