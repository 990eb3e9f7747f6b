/* Creating an account, and changing who it is or whether it may come in. */

import { ask, report } from '../lib/dialogs.js';
import { el } from '../lib/dom.js';
import {
    emailField, field, nameFields, newPasswordField,
} from '../lib/forms.js';
import { go, whileHere } from '../lib/route.js';
import { call } from '../lib/session.js';
import { leave } from '../views/sessions.js';
import { isSelf, pathOf, routeOf, titleOf } from './account.js';
import { roleOptions, wayBack } from './lockout.js';
import { chosenRoles, roleChoices } from './roles.js';

/** @typedef {import('./account.js').Account} Account */
/** @typedef {import('./configuration.js').Role} Role */
/** @typedef {(account: Account) => void} Update */

const UNKNOWN_PASSWORD = 'The account keeps the password of whoever made it, '
    + 'who may not own this mailbox. Set a new one unless you know them.';

/**
 * @param {Account['type']} type
 * @param {Role[]} declared
 * @returns {void}
 */
export function createAccount(type, declared) {
    const noun = type === 'service' ? 'service account' : 'user';
    const choices = roleChoices([], declared);

    const fields = type === 'service'
        ? [field('Name', 'name',
            { hint: 'For a machine. It has API keys, and cannot sign in.' })]
        : [
            emailField({ autocomplete: 'off' }),
            nameFields(),
            newPasswordField('Password', 'password'),
        ];

    ask({
        title: `New ${noun}`,
        submit: `Create ${noun}`,
        action: values => call('POST', 'admin/users',
            { ...values, type, roles: chosenRoles(choices) }),
        done: report(whileHere(account => go(routeOf(account)))),
    }, ...fields, choices);
}

/**
 * @param {Account} account
 * @param {Update} update
 * @returns {void}
 */
export function editProfile(account, update) {
    const fields = account.type === 'service'
        ? [field('Name', 'name', { value: account.name })]
        : [
            emailField({
                value: account.email,
                autocomplete: 'off',
                ...!account.emailVerified
                    && { hint: `A new email verifies it. ${UNKNOWN_PASSWORD}` },
            }),
            nameFields(account),
        ];

    ask({
        title: `Edit ${titleOf(account)}`,
        submit: 'Save',
        action: values => call('PATCH', pathOf(account), Object.fromEntries(
            Object.entries(values)
                .filter(([name, value]) => value !== account[name]))),
        done: report(update),
    }, ...fields);
}

/**
 * @param {Account} account
 * @param {Update} update
 * @returns {void}
 */
export function verifyEmail(account, update) {
    ask({
        title: `Verify ${titleOf(account)}?`,
        submit: 'Verify email',
        action: () => call('PATCH', pathOf(account), { emailVerified: true }),
        done: report(update),
    }, el('p.caution', {}, UNKNOWN_PASSWORD));
}

/**
 * @param {Account} account
 * @param {Update} update
 * @returns {void}
 */
export function setPassword(account, update) {
    ask({
        title: `Set a password for ${titleOf(account)}`,
        submit: 'Set password',
        action: values => call('PATCH', pathOf(account), values),
        done: report(isSelf(account) ? leave : update),
    },
    el('p', {}, isSelf(account)
        ? 'This signs you out everywhere, here too.'
        : 'This signs them out everywhere. Their API keys keep working.'),
    newPasswordField('New password', 'password'));
}

/**
 * @param {Account} account
 * @returns {void}
 */
export function signOutEverywhere(account) {
    ask({
        title: `Sign ${titleOf(account)} out everywhere?`,
        submit: 'End all sessions',
        danger: true,
        action: () => call('POST', pathOf(account, '/logout')),
        done: report(isSelf(account) ? leave : () => {}),
    }, el('p', {}, isSelf(account)
        ? 'This ends the session that you are using too. You can sign in again.'
        : 'They can sign in again, and their API keys keep working.'));
}

/**
 * @param {Account} account
 * @param {Update} update
 * @returns {void}
 */
export function disable(account, update) {
    ask({
        title: `Disable ${titleOf(account)}?`,
        submit: 'Disable account',
        danger: true,
        action: () => call('PATCH', pathOf(account), { isActive: false }),
        done: report(isSelf(account) ? leave : update),
    }, isSelf(account)
        ? wayBack('You will be signed out at once and cannot sign in again, '
            + 'and your API keys will stop.', ['user', 'enable'], account.email)
        : el('p', {}, 'Its sessions end and its API keys stop at once. You can '
            + 'enable it again.'));
}

/**
 * @param {Account} account
 * @param {Update} update
 * @returns {void}
 */
export function enable(account, update) {
    ask({
        title: `Enable ${titleOf(account)}?`,
        submit: 'Enable account',
        action: () => call('PATCH', pathOf(account), { isActive: true }),
        done: report(update),
    }, el('p', {}, 'It is let in again, and its API keys work again.'));
}

/**
 * @param {Account} account
 * @param {() => void} backToList
 * @returns {void}
 */
export function deleteAccount(account, backToList) {
    const { id, roles, email } = account;

    const leaveForGood = () => {
        history.replaceState(null, '', '#/');
        leave();
    };

    ask({
        title: `Delete ${titleOf(account)}?`,
        submit: 'Delete account',
        danger: true,
        action: () => call('DELETE', pathOf(account)),
        done: report(isSelf(account) ? leaveForGood : whileHere(backToList)),
    }, isSelf(account)
        ? wayBack('You will be signed out at once. Your API keys and usage '
            + 'will be gone for good, and you will need a new account.',
        ['user', 'add', `--id=${id}`, ...roleOptions(roles)], email)
        : el('p', {}, 'This deletes the account with its API keys, sessions '
            + 'and usage. It cannot be undone.'));
}
