/* Creating an account, and proving its address with the mailed code. */

import { request } from '../lib/api.js';
import { button, el, go, notify } from '../lib/dom.js';
import {
    emailField, field, form, nameFields, newPasswordField,
} from '../lib/forms.js';
import { panel } from '../lib/parts.js';
import { backToSignIn } from './sign_in.js';

let registeredEmail = '';

/** @returns {HTMLElement} */
export function registerView() {
    /** @type {import('../lib/forms.js').Action} */
    const action = async values => {
        await request('POST', 'auth/register', values);
        registeredEmail = values.email;
        go('verify');
    };

    return panel('Create an account',
        form({ submit: 'Create account', action },
            emailField({ autofocus: true }),
            nameFields(),
            newPasswordField('Password', 'password')),
        backToSignIn());
}

/** @returns {HTMLElement} */
export function verifyView() {
    const resend = async () => {
        const body = { email: new FormData(element).get('email') };
        const outcome = await request('POST', 'auth/resend_otp', body)
            .catch(error => error);

        notify(outcome.message);
    };

    /** @type {import('../lib/forms.js').Action} */
    const action = async values => {
        const answer = await request('POST', 'auth/verify_email', values);

        notify(answer.message);
        go('');
    };

    const element = form(
        { submit: 'Verify', action, beside: button('Resend', resend) },
        emailField({ value: registeredEmail, autofocus: !registeredEmail }),
        field('Code', 'code', {
            inputmode: 'numeric',
            autocomplete: 'one-time-code',
            autofocus: true,
        }));

    return panel('Check your mail',
        el('p.muted', {}, 'Enter the six-digit code that was sent to you.'),
        element,
        backToSignIn());
}
