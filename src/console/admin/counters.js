/* An account's usage as an admin sees it, and resetting its counters. */

import { ask, report } from '../lib/dialogs.js';
import { button, el, replaceKeepingFocus } from '../lib/dom.js';
import { after } from '../lib/format.js';
import { actionsFor } from '../lib/parts.js';
import { region } from '../lib/region.js';
import { call, read } from '../lib/session.js';
import { quotaTiles } from '../views/quotas.js';
import { chartOf, keyChoice, keyQuotaHint } from '../views/usage.js';
import { pathOf, titleOf } from './account.js';

/** @typedef {import('./account.js').Account} Account */
/** @typedef {import('./configuration.js').Group} Group */
/** @typedef {import('../lib/region.js').Region} Region */
/** @typedef {import('../views/quotas.js').Quota} Quota */
/** @typedef {import('../views/usage.js').Usage} Usage */
/** @typedef {Usage & {id: string, name: string}} KeyUsage */

/**
 * @param {string} group
 * @param {'user' | 'key' | 'value'} by
 * @param {string} subject
 * @returns {string}
 */
function counterPath(group, by, subject) {
    return `admin/limits/${encodeURIComponent(group)}/-`
        + `?by=${by}&subject=${encodeURIComponent(subject)}`;
}

/**
 * @param {{title: string, effect: string, path: string}} counter
 * @param {() => void} reload
 * @param {string} [label]
 * @returns {HTMLElement}
 */
function resetButton({ title, effect, path }, reload, label = 'Reset') {
    return button(label, () => ask({
        title,
        submit: 'Reset counter',
        action: () => call('DELETE', path),
        done: report(reload),
    }, el('p', {}, effect)));
}

/**
 * @param {KeyUsage} key
 * @returns {{id: string, name: string}}
 */
function markedIfUsedUp({ id, name, limits }) {
    return limits.some(({ remaining }) => remaining === 0)
        ? { id, name: `${name} (no quota left)` }
        : { id, name };
}

/**
 * @param {() => Account} account
 * @param {Group[]} groups
 * @returns {Region}
 */
export function usageRegion(account, groups) {
    let keyId = '';

    /** @param {Quota} quota */
    const countsBy = ({ group }) =>
        (groups.find(entry => entry.group === group) || {}).by;

    /**
     * Which counter a key= picks is not known here.
     * @param {Quota} quota
     * @param {KeyUsage} [key]
     */
    const resetOf = (quota, key) => {
        const { group } = quota;
        const isKeys = key !== undefined && countsBy(quota) === 'caller';
        const holder = isKeys ? `“${key.name}”` : titleOf(account());

        return ['caller', 'owner'].includes(countsBy(quota)) && resetButton({
            title: `Reset ${group} for ${holder}?`,
            effect: countsBy(quota) === 'owner'
                ? 'The whole quota is back at once, for all of its keys.'
                : 'The whole quota is back at once.',
            path: isKeys
                ? counterPath(group, 'key', key.id)
                : counterPath(group, 'user', account().id),
        }, usage.reload);
    };

    /** @param {Usage & {keys: KeyUsage[]}} all */
    const contentOf = async all => {
        const key = all.keys.find(({ id }) => id === keyId);
        const chart = await chartOf(key || all, 'h3');

        // A service account's requests all have a key, and count against that.
        const quotas = (key || all).limits.filter(quota =>
            key || account().type === 'user' || countsBy(quota) !== 'caller');

        return [
            quotaTiles(quotas,
                key ? 'No quota applies.' : 'Its keys share no quota.',
                quota => resetOf(quota, key)),
            !key && all.keys.length > 0 && keyQuotaHint(),
            el('hr'),
            chart || el('p.hint', {}, 'For a chart of requests by day, set ',
                el('code', {}, 'scrubbe_usage_history'), ' in nginx.'),
        ];
    };

    const usage = region(async signal => {
        const all = await read(pathOf(account(), '/usage'), signal);
        const content = el('div.stack', {}, ...await contentOf(all));

        return el('div.stack', {},
            keyChoice(all.keys.map(markedIfUsedUp), keyId, async id => {
                keyId = id;
                replaceKeepingFocus(content, ...await contentOf(all));
            }),
            content);
    });

    return usage;
}

/**
 * @param {() => Account} account A person.
 * @returns {Region}
 */
export function failedLoginRegion(account) {
    const failures = region(async signal => {
        const { email } = account();
        const path = counterPath('failed_login', 'value', email);
        const { count, remaining, reset } = await read(path, signal);

        const state = remaining === 0
            ? el('p.problem', {},
                `Locked out by wrong passwords. That ends ${after(reset)}.`)
            : el('p.muted', {},
                `Recent wrong passwords: ${count.toLocaleString()}`);

        return el('div.row.spread', {}, state, actionsFor('Wrong passwords', [
            count > 0 && resetButton({
                title: `Forget the wrong passwords for ${email}?`,
                effect: 'This lifts a lockout of the email. Their IP address '
                    + 'has a limit on sign-ins too, which “scrubbe limit reset '
                    + 'auth ADDRESS” resets.',
                path,
            }, failures.reload, remaining === 0 ? 'Unlock' : 'Reset'),
        ]));
    });

    return failures;
}
