import { el } from '../lib/dom.js';
import { currentPasswordField, emailField, form } from '../lib/forms.js';
import { panel } from '../lib/parts.js';

/** @typedef {(credentials: Record<string, string>) => Promise<void>} SignIn */

/**
 * @param {SignIn} signIn
 * @param {boolean} hasMail
 * @param {string} [email]
 * @returns {HTMLElement[]}
 */
export function signInForm(signIn, hasMail, email = '') {
    const unverified = el('a', { href: '#/verify', hidden: true },
        'Enter your verification code');

    /** @type {import('../lib/forms.js').Action} */
    const action = credentials => signIn(credentials).catch(error => {
        // An imported user gets 403 too, but has no code to enter.
        unverified.hidden = !hasMail || error.status !== 403
            || !/\bcode\b/.test(error.message);
        throw error;
    });

    return [
        form({ submit: 'Sign in', action },
            emailField({ value: email, autofocus: !email }),
            currentPasswordField('Password', 'password')),
        unverified,
    ];
}

/**
 * @param {SignIn} signIn
 * @param {{mail: boolean, registration: boolean}} offered
 * @returns {HTMLElement}
 */
export function signInView(signIn, { mail, registration }) {
    return panel('Sign in',
        ...signInForm(signIn, mail),
        mail && el('p.row.spread', {},
            el('a', { href: '#/forgot' }, 'Forgot your password?'),
            registration
                && el('a', { href: '#/register' }, 'Create an account')));
}

/** @returns {HTMLElement} */
export function backToSignIn() {
    return el('p', {}, el('a', { href: '#/' }, 'Back to sign in'));
}
