/* Where one is signed in. */

import { announceCookie } from '../lib/cookie.js';
import { ask, report } from '../lib/dialogs.js';
import { button, el } from '../lib/dom.js';
import {
    badge, facts, moment, page, record, records,
} from '../lib/parts.js';
import { region } from '../lib/region.js';
import { call, forgetSession, read } from '../lib/session.js';

/**
 * An older gateway's has no createdAt, address or userAgent.
 * @typedef {object} Session
 * @property {string} id
 * @property {string | null} createdAt
 * @property {string | null} lastUsedAt
 * @property {string | null} address
 * @property {string | null} userAgent
 * @property {boolean} current
 */

/** In both, a user agent that has an earlier mark has later ones too. */
const BROWSERS = {
    Edge: /\bEdg(A|iOS)?\//,
    Opera: /\bOPR\//,
    Firefox: /\b(Firefox|FxiOS)\//,
    Chrome: /(Chrome|CriOS)\//,
    Safari: /\bSafari\//,
};

const SYSTEMS = {
    iPhone: /\biPhone\b/,
    iPad: /\biPad\b/,
    Android: /\bAndroid\b/,
    Windows: /\bWindows\b/,
    macOS: /\bMac OS X\b/,
    ChromeOS: /\bCrOS\b/,
    Linux: /\bLinux\b/,
};

/**
 * @param {string | null} userAgent
 * @returns {string} Such as "Firefox on Linux"; a program's own name as it is.
 */
function deviceOf(userAgent) {
    const [browser, system] = [BROWSERS, SYSTEMS].map(marks =>
        Object.keys(marks).find(name => marks[name].test(userAgent || '')));

    return browser && system
        ? `${browser} on ${system}`
        : userAgent || 'Unknown device';
}

/**
 * For when the gateway has ended this browser's own session.
 * @returns {void}
 */
export function leave() {
    forgetSession();
    announceCookie();
}

/**
 * @param {Session} session
 * @param {() => void} reload
 * @returns {void}
 */
function endSession({ id, current, userAgent, address }, reload) {
    ask({
        title: 'End this session?',
        submit: 'End session',
        danger: true,
        action: () => call('DELETE', `auth/sessions/${id}`),
        done: report(current ? leave : reload),
    }, el('p', {}, current
        ? 'It is the one that you are using, so you will be signed out.'
        : `${deviceOf(userAgent)}${address ? ` at ${address}` : ''} will be `
            + 'signed out at once.'));
}

/**
 * @param {Session} session
 * @param {() => void} reload
 * @returns {HTMLElement}
 */
function sessionRecord(session, reload) {
    const head = {
        title: deviceOf(session.userAgent),
        badges: [session.current && badge('This session', 'good')],
        actions: [button('End', () => endSession(session, reload), 'risky')],
    };

    return record(head, facts({
        'IP address': session.address || 'Unknown',
        'Signed in': moment(session.createdAt, { absent: 'Unknown' }),
        'Last used': session.current
            ? 'Now'
            : moment(session.lastUsedAt, { absent: 'Unknown' }),
    }));
}

/** @returns {HTMLElement} */
export function sessionsView() {
    const list = region(async signal => {
        /** @type {Session[]} */
        const sessions = await read('auth/sessions', signal);

        sessions.sort((a, b) => Number(b.current) - Number(a.current));

        return records(sessions.map(one => sessionRecord(one, list.reload)),
            'You have no sessions.');
    });

    return page({
        title: 'Sessions',
        about: 'Where you are signed in. Changing your password ends all '
            + 'but this one.',
    }, el('div.card', {}, list.element));
}
