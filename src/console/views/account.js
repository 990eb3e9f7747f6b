import { el, notify } from '../lib/dom.js';
import { currentPasswordField, form, newPasswordField } from '../lib/forms.js';
import { chips, facts, page } from '../lib/parts.js';
import { quota } from '../lib/quota.js';
import { call } from '../lib/session.js';

/**
 * @param {import('../lib/api.js').User} user
 * @returns {string}
 */
export function fullName({ firstName, lastName }) {
    return [firstName, lastName].filter(Boolean).join(' ') || 'Not given';
}

/** @returns {HTMLFormElement} */
function passwordForm() {
    /** @type {import('../lib/forms.js').Action} */
    const action = async values => {
        const answer = await call('POST', 'auth/change-password', values);

        element.reset();
        notify(answer.message);
    };

    const element = form({ submit: 'Change password', action },
        currentPasswordField('Current password', 'currentPassword'),
        newPasswordField('New password', 'newPassword'));

    return element;
}

/**
 * @param {import('../lib/api.js').Me} user
 * @returns {HTMLElement}
 */
export function accountView(user) {
    return page({ title: 'Account', about: 'Who you are and what you may do.' },
        quota,
        el('div.columns.wide', {},
            el('section.card.stack', {},
                el('h2', {}, 'Profile'),
                facts({
                    Name: fullName(user),
                    Email: user.email,
                    Roles: chips(user.roles),
                    Scopes: chips(user.scopes),
                })),
            el('section.card.stack', {},
                el('h2', {}, 'Password'),
                el('p.muted', {}, 'Changing it signs out your other devices.'),
                passwordForm())));
}
