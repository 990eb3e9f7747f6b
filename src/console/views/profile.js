/* One's own account, and changing its password. */

import { el, notify } from '../lib/dom.js';
import { fullName } from '../lib/format.js';
import { currentPasswordField, form, newPasswordField } from '../lib/forms.js';
import { chips, facts, page, section } from '../lib/parts.js';
import { call } from '../lib/session.js';

/**
 * @param {string} email Tells a password manager whose password it is.
 * @returns {HTMLFormElement}
 */
function passwordForm(email) {
    /** @type {import('../lib/forms.js').Action} */
    const action = async values => {
        const answer = await call('POST', 'auth/change-password', values);

        element.reset();
        notify(answer.message);
    };

    const element = form({ submit: 'Change password', action },
        el('input', { hidden: true, autocomplete: 'username', value: email }),
        currentPasswordField('Current password', 'currentPassword'),
        newPasswordField('New password', 'newPassword'));

    return element;
}

/**
 * @param {import('../lib/api.js').Me} user
 * @returns {HTMLElement}
 */
export function profileView(user) {
    return page({ title: 'Account', about: 'Who you are and what you may do.' },
        el('div.columns.wide', {},
            section({ title: 'Profile' }, facts({
                Name: fullName(user) || 'Not given',
                Email: user.email,
                Roles: chips(user.roles),
                Scopes: chips(user.scopes),
            }, 'pairs')),
            section({ title: 'Password' },
                el('p.muted', {}, 'Changing it signs out your other devices.'),
                passwordForm(user.email))));
}
