/* Creating an account, and proving its address with the mailed code. */

import { describe, request } from '../lib/api.js';
import { button, el, notify } from '../lib/dom.js';
import {
    emailField, field, form, nameFields, newPasswordField,
} from '../lib/forms.js';
import { panel } from '../lib/parts.js';
import { go } from '../lib/route.js';
import { backToSignIn } from './sign_in.js';

/**
 * The password goes with the code once more, so that it is the one that holds
 * even if a stranger has registered the same address. Where it is not known
 * here, as after a reload, the form asks for it.
 * @type {Map<string, string>} By email.
 */
const registered = new Map();

/** @returns {HTMLElement} */
export function registerView() {
    /** @type {import('../lib/forms.js').Action} */
    const action = async values => {
        await request('POST', 'auth/register', values);
        registered.clear();
        registered.set(values.email, values.password);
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
    const [email = ''] = registered.keys();

    const resend = async () => {
        const body = { email: new FormData(element).get('email') };

        notify(await request('POST', 'auth/resend_otp', body)
            .then(answer => answer.message, describe));
    };

    /** @type {import('../lib/forms.js').Action} */
    const action = async values => {
        const answer = await request('POST', 'auth/verify_email',
            { password: registered.get(values.email), ...values });

        registered.clear();
        notify(answer.message);
        go(answer.data.needsPassword ? 'forgot' : '');
    };

    const address = emailField({ value: email, autofocus: !email });
    const code = field('Code', 'code', {
        inputmode: 'numeric',
        autocomplete: 'one-time-code',
        autofocus: true,
    });
    const password = newPasswordField('Password', 'password');

    const element = form(
        { submit: 'Verify', action, beside: button('Resend', resend) },
        address, code, !email && password);

    address.addEventListener('input', () => code.after(password));

    return panel('Check your mail',
        el('p.muted', {}, 'Enter the six-digit code that was sent to you.'),
        element,
        backToSignIn());
}
