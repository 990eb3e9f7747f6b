/* A list of API keys: one's own or, for an admin, any account's. */

import { now } from '../lib/clock.js';
import { button, el } from '../lib/dom.js';
import {
    badge, chips, facts, moment, page, record, records,
} from '../lib/parts.js';
import { region } from '../lib/region.js';
import { read } from '../lib/session.js';
import {
    createKey, deleteKey, editKey, ENVIRONMENTS, revokeKey, rotateKey,
} from './key_dialogs.js';

/** @typedef {import('./key_dialogs.js').Key} Key */
/** @typedef {import('./key_dialogs.js').Keyring} Keyring */
/** @typedef {(key: Key) => HTMLElement[]} MoreActions */

/**
 * @param {Key} key
 * @returns {boolean}
 */
function hasExpired(key) {
    return Boolean(key.expiresAt) && Date.parse(key.expiresAt) <= now();
}

/**
 * @param {Key} key
 * @returns {HTMLElement}
 */
function stateOf(key) {
    if (key.isRevoked) {
        return badge('Revoked', 'bad');
    }

    if (hasExpired(key)) {
        return badge('Expired', 'warning');
    }

    return key.isActive
        ? badge('Active', 'good')
        : badge('Suspended', 'warning');
}

/**
 * @param {string[]} words
 * @returns {HTMLElement | false}
 */
function chipsIfAny(words) {
    return words.length > 0 && chips(words);
}

/**
 * @param {Key} key
 * @param {Keyring} keyring
 * @param {MoreActions} moreActions
 * @returns {HTMLElement}
 */
function keyRecord(key, keyring, moreActions) {
    /**
     * @param {string} label
     * @param {typeof editKey} dialog
     * @param {string} [style]
     */
    const offer = (label, dialog, style) =>
        button(label, () => dialog(key, keyring), style);

    const head = {
        title: key.name,
        badges: [stateOf(key), badge(ENVIRONMENTS[key.environment])],
        actions: [
            ...key.isRevoked ? [] : [
                offer('Edit', editKey),
                ...moreActions(key),
                !hasExpired(key) && offer('Rotate', rotateKey),
                offer('Revoke', revokeKey, 'risky'),
            ],
            offer('Delete', deleteKey, 'risky'),
        ],
    };

    return record(head,
        facts({
            Key: key.prefix
                ? el('code.unbroken', {}, `${key.prefix}…`)
                : 'Imported',
            'Last used': moment(key.lastUsedAt),
            Expires: moment(key.expiresAt),
            Created: moment(key.createdAt),
        }),
        facts({
            Scopes: chips(key.scopes, 'Those of its owner'),
            'Allowed IPs': chipsIfAny(key.allowedIps),
            Limits: chipsIfAny(Object.entries(key.limits).map(
                ([group, limit]) => `${group}: ${limit.toLocaleString()}`)),
            Metadata: chipsIfAny(
                Object.entries(key.meta).map(entry => entry.join(': '))),
        }, 'pairs'));
}

/**
 * @param {Keyring} keyring
 * @param {string} whenEmpty
 * @param {MoreActions} [moreActions]
 * @returns {import('../lib/region.js').Region}
 */
export function keyList(keyring, whenEmpty, moreActions = () => []) {
    return region(async signal => {
        /** @type {Key[]} */
        const keys = await read(keyring.listPath, signal);

        return records(
            keys.map(key => keyRecord(key, keyring, moreActions)), whenEmpty);
    });
}

/**
 * @param {import('../lib/api.js').Me} user
 * @returns {HTMLElement}
 */
export function keysView(user) {
    /** @type {Keyring} */
    const keyring = {
        asAdmin: false,
        scopes: () => user.scopes,
        listPath: 'keys/apikeys',
        createPath: 'keys/createapikey',
        pathOf: (key, action = '') => `keys/${key.id}${action}`,
        reload: () => list.reload(),
    };

    const list = keyList(keyring, 'You have no API keys yet.');

    return page({
        title: 'API keys',
        about: 'With a key, a script or a tool such as git acts for you.',
        actions: [button('New key', () => createKey(keyring), 'primary')],
    }, el('div.card', {}, list.element));
}
