/* The list of one's API keys. */

import { button, el } from '../lib/dom.js';
import {
    badge, chips, facts, moment, page, record, records, region,
} from '../lib/parts.js';
import { quota } from '../lib/quota.js';
import { call } from '../lib/session.js';
import {
    createKey, deleteKey, editKey, ENVIRONMENTS, revokeKey, rotateKey,
} from './key_dialogs.js';

/** @typedef {import('./key_dialogs.js').Key} Key */

/**
 * @param {Key} key
 * @returns {boolean}
 */
function hasExpired(key) {
    return Boolean(key.expiresAt) && new Date(key.expiresAt) <= new Date();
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
 * @param {Key} key
 * @param {() => void} reload
 * @returns {HTMLElement}
 */
function keyRecord(key, reload) {
    /**
     * @param {string} label
     * @param {typeof editKey} dialog
     * @param {string} [style]
     */
    const offer = (label, dialog, style) =>
        button(label, () => dialog(key, reload), style);

    const head = {
        title: key.name,
        badges: [stateOf(key), badge(ENVIRONMENTS[key.environment])],
        actions: [
            ...key.isRevoked ? [] : [
                offer('Edit', editKey),
                ...hasExpired(key) ? [] : [offer('Rotate', rotateKey)],
                offer('Revoke', revokeKey, 'risky'),
            ],
            offer('Delete', deleteKey, 'risky'),
        ],
    };

    return record(head,
        facts({
            Key: el('code.prefix', {}, `${key.prefix}…`),
            'Last used': moment(key.lastUsedAt),
            Expires: moment(key.expiresAt),
            Created: moment(key.createdAt),
        }),
        key.scopes.length > 0
            ? chips(key.scopes)
            : el('p.muted', {}, 'Has the scopes of your roles.'));
}

/**
 * @param {import('../lib/api.js').Me} user
 * @returns {HTMLElement}
 */
export function keysView(user) {
    const list = region(async () => {
        /** @type {{data: Key[]}} */
        const { data: keys } = await call('GET', 'keys/apikeys');

        return records(keys.map(key => keyRecord(key, list.reload)),
            'You have no API keys yet.');
    });

    return page({
        title: 'API keys',
        about: 'Programs act for you with a key, as a Bearer token or in '
            + 'the X-API-Key header.',
        action: button(
            'New key', () => createKey(user.scopes, list.reload), 'primary'),
    }, quota, list.element);
}
