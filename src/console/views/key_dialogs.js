/* What can be done to an API key. Each dialog calls reload after a change. */

import { now } from '../lib/clock.js';
import { ask, report } from '../lib/dialogs.js';
import { el } from '../lib/dom.js';
import { checkbox, field, select, words, wordsField } from '../lib/forms.js';
import { call } from '../lib/session.js';
import { showOnce } from './new_key.js';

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
 * @property {string[]} allowedIps
 * @property {boolean} allowedIpsSetByAdmin
 * @property {Record<string, number>} limits
 * @property {Record<string, string>} meta
 */

/**
 * An account's keys, as their owner or an admin reaches them.
 * @typedef {object} Keyring
 * @property {boolean} asAdmin
 * @property {() => string[]} scopes The owner's.
 * @property {string} listPath
 * @property {string} createPath
 * @property {(key: Key, action?: string) => string} pathOf
 * @property {() => void} reload
 */

export const ENVIRONMENTS = {
    DEVELOPMENT: 'Development',
    STAGING: 'Staging',
    PRODUCTION: 'Production',
};

const LIFETIMES_IN_DAYS = [
    ['', 'Never'],
    ['7', 'In 7 days'],
    ['30', 'In 30 days'],
    ['90', 'In 90 days'],
    ['365', 'In a year'],
    ['date', 'On a date'],
];

const GRACE_IN_SECONDS = [
    ['0', 'At once'],
    ['3600', 'In an hour'],
    ['86400', 'In a day'],
];

/**
 * @param {string[]} scopes The owner's.
 * @returns {HTMLElement}
 */
function scopeChoices(scopes) {
    const wildcard = scopes.find(scope => scope.endsWith('*'));
    const isOnlyChoice = scopes.length === 1 && !wildcard;

    return el('div.stack', {},
        el('fieldset.field', {},
            el('legend', {}, 'Scopes'),
            el('p.hint', {}, scopes.length > 0
                ? 'Choose at least one.'
                : 'A key needs one, and the roles of this account grant none.'),
            ...scopes.map(value => checkbox(
                el('code', {}, value === '*' ? '* (everything)' : value),
                { name: 'scopes', value, checked: isOnlyChoice }))),
        wildcard && wordsField('Narrower scopes', 'scopes', {
            hint: `Any that ${wildcard} covers, with spaces between them.`,
        }));
}

/**
 * @param {string[]} allowedIps
 * @param {boolean} [isLocked]
 * @returns {HTMLElement}
 */
function allowedIpsField(allowedIps, isLocked = false) {
    return wordsField('Allowed IP addresses', 'allowedIps', {
        value: allowedIps.join(', '),
        readonly: isLocked,
        hint: isLocked
            ? 'An admin has set these, so only an admin can change them.'
            : 'Such as 192.0.2.7, 198.51.100.0/24. Leave it empty for any.',
    });
}

/** @returns {HTMLElement} */
function environmentAndExpiry() {
    const today = new Date(now() - new Date().getTimezoneOffset() * 60000);
    const date = field('Last day', 'expiresAt', {
        type: 'date', min: today.toISOString().slice(0, 10), max: '9999-12-30',
    });

    /** @param {string} days */
    const onChange = days =>
        days === 'date' ? fields.append(date) : date.remove();

    const fields = el('div.columns', {},
        select('Environment', 'environment', Object.entries(ENVIRONMENTS)),
        select('Expires', 'days', LIFETIMES_IN_DAYS, { onChange }));

    return fields;
}

/**
 * @param {Record<string, string>} values
 * @returns {object} The fields for the API.
 */
function expiryOf({ days, expiresAt: lastDay }) {
    if (days === 'date') {
        // Without an offset, this is the end of that day where the user is.
        return { expiresAt: new Date(`${lastDay}T23:59:59`).toISOString() };
    }

    return days ? { expiresInDays: Number(days) } : {};
}

/**
 * @param {Keyring} keyring
 * @returns {void}
 */
export function createKey({ scopes, createPath, reload }) {
    /** @type {import('../lib/dialogs.js').Question} */
    const question = {
        title: 'New API key',
        submit: 'Create key',
        action: (values, data) => call('POST', createPath, {
            name: values.name,
            environment: values.environment,
            scopes: words(data.getAll('scopes').join(' ')),
            allowedIps: values.allowedIps ? words(values.allowedIps) : null,
            ...expiryOf(values),
        }),
        done: answer => showOnce(answer.data.key, reload),
    };

    ask(question,
        field('Name', 'name', { hint: 'What will use it?' }),
        environmentAndExpiry(),
        scopeChoices(scopes()),
        allowedIpsField([]));
}

/**
 * @param {Key} key
 * @param {Keyring} keyring
 * @returns {void}
 */
export function editKey(key, { asAdmin, pathOf, reload }) {
    /** @type {import('../lib/forms.js').Action} */
    const action = ({ name, suspended, allowedIps }) => {
        const list = words(allowedIps);

        // Only what changed: this page may be older than a suspension, and an
        // admin who sends the list takes it out of the owner's hands.
        return call('PATCH', pathOf(key), {
            ...name !== key.name && { name },
            ...!suspended !== key.isActive && { isActive: !suspended },
            ...String(list) !== String(key.allowedIps) && { allowedIps: list },
        });
    };

    const title = `Edit “${key.name}”`;

    ask({ title, submit: 'Save', action, done: report(reload) },
        field('Name', 'name', { value: key.name }),
        allowedIpsField(key.allowedIps, key.allowedIpsSetByAdmin && !asAdmin),
        checkbox('Suspend this key for now',
            { name: 'suspended', checked: !key.isActive }));
}

/**
 * @param {Key} key
 * @param {Keyring} keyring
 * @returns {void}
 */
export function rotateKey(key, { pathOf, reload }) {
    /** @type {import('../lib/dialogs.js').Question} */
    const question = {
        title: `Rotate “${key.name}”?`,
        submit: 'Rotate key',
        action: ({ grace }) => call(
            'POST', pathOf(key, '/rotate'), { graceSeconds: Number(grace) }),
        done: answer => showOnce(answer.data.key, reload),
    };

    ask(question,
        el('p', {}, 'The key gets a new value and keeps its name and scopes.'),
        select('The old value stops working', 'grace', GRACE_IN_SECONDS));
}

/**
 * @param {Key} key
 * @param {Keyring} keyring
 * @returns {void}
 */
export function revokeKey(key, { pathOf, reload }) {
    ask({
        title: `Revoke “${key.name}”?`,
        submit: 'Revoke key',
        danger: true,
        action: () => call('POST', pathOf(key, '/revoke')),
        done: report(reload),
    }, el('p', {}, 'It stops working at once, for good, and stays listed.'));
}

/**
 * @param {Key} key
 * @param {Keyring} keyring
 * @returns {void}
 */
export function deleteKey(key, { pathOf, reload }) {
    ask({
        title: `Delete “${key.name}”?`,
        submit: 'Delete key',
        danger: true,
        action: () => call('DELETE', pathOf(key)),
        done: report(reload),
    }, el('p', {}, 'It stops working at once, and leaves the list for good.'));
}
