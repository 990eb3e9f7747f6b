/* An account's roles, chosen from those that are declared. */

import { ask, report } from '../lib/dialogs.js';
import { el } from '../lib/dom.js';
import { checkbox } from '../lib/forms.js';
import { chips } from '../lib/parts.js';
import { mayAdminister } from '../lib/scopes.js';
import { call, read } from '../lib/session.js';
import { isSelf, pathOf, titleOf } from './account.js';
import { roleOptions, wayBack } from './lockout.js';

/** @typedef {import('./account.js').Account} Account */
/** @typedef {import('./configuration.js').Role} Role */

/**
 * @param {string[]} names
 * @param {Role[]} declared
 * @returns {string[]}
 */
export function scopesOf(names, declared) {
    return [...new Set(declared
        .filter(({ name }) => names.includes(name))
        .flatMap(({ scopes }) => scopes))];
}

/**
 * @param {string} name
 * @param {Role[]} declared
 * @returns {HTMLElement}
 */
function withScopes(name, declared) {
    const isDeclared = declared.some(role => role.name === name);

    return el('span.role', {},
        el('span.title', {}, name),
        chips(scopesOf([name], declared),
            isDeclared ? 'No scopes' : 'Not declared, so it grants no scope'));
}

/**
 * @param {Account} account
 * @param {Role[]} declared
 * @returns {HTMLElement}
 */
export function roleList({ roles }, declared) {
    return roles.length === 0
        ? el('p.muted', {}, 'None, and so no scopes.')
        : el('ul.stack.tight', {},
            ...roles.map(name => el('li', {}, withScopes(name, declared))));
}

/**
 * A role that is held but not declared is offered too, or saving would drop it.
 * @param {string[]} held
 * @param {Role[]} declared
 * @returns {HTMLElement}
 */
export function roleChoices(held, declared) {
    const names = new Set([...declared.map(({ name }) => name), ...held]);

    return el('fieldset.stack.tight', {},
        el('legend', {}, 'Roles'),
        el('p.hint', {}, 'An API key needs a scope from one of them.'),
        ...[...names].map(value => checkbox(withScopes(value, declared),
            { name: 'roles', value, checked: held.includes(value) })));
}

/**
 * @param {HTMLElement} choices From roleChoices().
 * @returns {string[]}
 */
export function chosenRoles(choices) {
    return [...choices.querySelectorAll('input')]
        .filter(input => input.checked).map(input => input.value);
}

/**
 * The API replaces the whole list. So that an old page brings back no role that
 * another admin has taken away, this applies the change to the newest list.
 * @param {Account} account As the page has it.
 * @param {string[]} chosen
 * @returns {Promise<import('../lib/api.js').Answer>}
 */
async function saveRoles(account, chosen) {
    /** @type {Account} */
    const newest = await read(pathOf(account));
    const added = chosen.filter(role => !account.roles.includes(role));
    const kept = newest.roles.filter(
        role => chosen.includes(role) || !account.roles.includes(role));

    return call(
        'PATCH', pathOf(account), { roles: [...new Set([...kept, ...added])] });
}

/**
 * @param {Account} account
 * @param {Role[]} declared
 * @param {(account: Account) => void} update
 * @returns {void}
 */
export function changeRoles(account, declared, update) {
    const choices = roleChoices(account.roles, declared);
    const warning = isSelf(account) && wayBack(
        'Without an admin role you cannot manage users, or undo this.',
        ['user', 'set', ...roleOptions(account.roles)], account.email);

    choices.addEventListener('change', () => {
        if (!warning) {
            return;
        }

        if (mayAdminister(scopesOf(chosenRoles(choices), declared))) {
            warning.remove();
        } else if (!warning.isConnected) {
            choices.after(warning);
        }
    });

    ask({
        title: `Roles of ${titleOf(account)}`,
        submit: 'Save',
        action: () => saveRoles(account, chosenRoles(choices)),
        done: report(update),
    }, choices);
}
