/* What can be done to an API key. Each dialog calls reload after a change. */

import { ask, openDialog, report } from '../lib/dialogs.js';
import { button, el } from '../lib/dom.js';
import {
    checkbox, field, labelled, select, words, wordsField,
} from '../lib/forms.js';
import { call } from '../lib/session.js';

/**
 * @typedef {object} Key
 * @property {string} id
 * @property {string} name
 * @property {keyof ENVIRONMENTS} environment
 * @property {string[]} scopes
 * @property {boolean} isActive
 * @property {boolean} isRevoked
 * @property {string} prefix
 * @property {string | null} expiresAt
 * @property {string | null} lastUsedAt
 * @property {string} createdAt
 */

export const ENVIRONMENTS = {
    DEVELOPMENT: 'Development',
    STAGING: 'Staging',
    PRODUCTION: 'Production',
};

const DAY_MS = 24 * 60 * 60 * 1000;

const LIFETIMES_IN_DAYS = [
    ['', 'Never'],
    ['7', 'In 7 days'],
    ['30', 'In 30 days'],
    ['90', 'In 90 days'],
    ['365', 'In a year'],
];

const GRACE_IN_SECONDS = [
    ['0', 'At once'],
    ['3600', 'In an hour'],
    ['86400', 'In a day'],
];

/**
 * @param {string} secret The raw key, which the gateway gives only once.
 * @param {() => void} reload
 * @returns {void}
 */
function showOnce(secret, reload) {
    const text = el('textarea', { readonly: true, rows: '3' }, secret);
    const outcome = el('span.muted', { role: 'status' });

    const copy = async () => {
        try {
            await navigator.clipboard.writeText(secret);
            outcome.replaceChildren('Copied.');
        } catch (error) {
            // Plain HTTP has no clipboard.
            text.select();
            outcome.replaceChildren('Selected: copy it yourself.');
        }
    };

    const dialog = openDialog('Copy your key',
        labelled('API key', text, 'It will not be shown again.'),
        el('div.row.end', {},
            outcome,
            button('Done', () => dialog.close()),
            button('Copy', copy, 'primary')));

    text.select();
    dialog.addEventListener('close', reload);
}

/**
 * @param {string[]} scopes The user's own.
 * @returns {HTMLElement}
 */
function scopeChoices(scopes) {
    const wildcard = scopes.find(scope => scope.endsWith('*'));

    return el('div.stack', {},
        el('fieldset.field', {},
            el('legend', {}, 'Scopes'),
            scopes.length === 0 && el('p.muted', {}, 'Your roles grant none.'),
            ...scopes.map(value => checkbox(
                el('code', {}, value === '*' ? '* (everything)' : value),
                { name: 'scopes', value }))),
        wildcard && wordsField('Narrower scopes', 'scopes', {
            hint: `Any that ${wildcard} covers, with spaces between them.`,
        }));
}

/**
 * @param {string[]} scopes The user's own.
 * @param {() => void} reload
 * @returns {void}
 */
export function createKey(scopes, reload) {
    /** @type {import('../lib/dialogs.js').Question} */
    const question = {
        title: 'New API key',
        submit: 'Create key',
        action: ({ name, environment, days }, data) =>
            call('POST', 'keys/createapikey', {
                name,
                environment,
                scopes: words(data.getAll('scopes').join(' ')),
                expiresAt: days
                    ? new Date(Date.now() + Number(days) * DAY_MS)
                    : null,
            }),
        done: answer => showOnce(answer.data.key, reload),
    };

    ask(question,
        field('Name', 'name', { hint: 'What will use it?' }),
        el('div.columns', {},
            select('Environment', 'environment', Object.entries(ENVIRONMENTS)),
            select('Expires', 'days', LIFETIMES_IN_DAYS)),
        scopeChoices(scopes));
}

/**
 * @param {Key} key
 * @param {() => void} reload
 * @returns {void}
 */
export function editKey(key, reload) {
    /** @type {import('../lib/dialogs.js').Question} */
    const question = {
        title: `Edit “${key.name}”`,
        submit: 'Save',
        action: ({ name, suspended }) =>
            call('PATCH', `keys/${key.id}`, { name, isActive: !suspended }),
        done: report(reload),
    };

    ask(question,
        field('Name', 'name', { value: key.name }),
        checkbox('Suspend this key for now',
            { name: 'suspended', checked: !key.isActive }));
}

/**
 * @param {Key} key
 * @param {() => void} reload
 * @returns {void}
 */
export function rotateKey(key, reload) {
    /** @type {import('../lib/dialogs.js').Question} */
    const question = {
        title: `Rotate “${key.name}”?`,
        submit: 'Rotate key',
        action: ({ grace }) => call(
            'POST', `keys/${key.id}/rotate`, { graceSeconds: Number(grace) }),
        done: answer => showOnce(answer.data.key, reload),
    };

    ask(question,
        el('p', {}, 'The key gets a new value and keeps its name and scopes.'),
        select('The old value stops working', 'grace', GRACE_IN_SECONDS));
}

/**
 * @param {Key} key
 * @param {() => void} reload
 * @returns {void}
 */
export function revokeKey(key, reload) {
    ask({
        title: `Revoke “${key.name}”?`,
        submit: 'Revoke key',
        danger: true,
        action: () => call('POST', `keys/${key.id}/revoke`),
        done: report(reload),
    }, el('p', {}, 'It stops working at once, for good, and stays listed.'));
}

/**
 * @param {Key} key
 * @param {() => void} reload
 * @returns {void}
 */
export function deleteKey(key, reload) {
    ask({
        title: `Delete “${key.name}”?`,
        submit: 'Delete key',
        danger: true,
        action: () => call('DELETE', `keys/${key.id}`),
        done: report(reload),
    }, el('p', {}, 'It stops working at once, and leaves the list for good.'));
}
