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
    const email = emailField(
        { value: registeredEmail, autofocus: registeredEmail === '' });

    const resend = async () => {
        const body = { email: email.querySelector('input').value };
        const outcome = await request('POST', 'auth/resend_otp', body)
            .catch(error => error);

        notify(outcome.message);
    };

    const action = async values => {
        const answer = await request('POST', 'auth/verify_email', values);

        notify(answer.message);
        go('');
    };

    return panel('Check your mail',
        el('p.muted', {}, 'Enter the six-digit code that was sent to you.'),
        form({ submit: 'Verify', action, beside: button('Resend', resend) },
            email,
            field('Code', 'code', {
                inputmode: 'numeric',
                autocomplete: 'one-time-code',
                autofocus: true,
            })),
        backToSignIn());
}
