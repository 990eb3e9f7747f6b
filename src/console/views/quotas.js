/* What is left of each quota, and when it resets. */

import { DAY_MS, now } from '../lib/clock.js';
import { el } from '../lib/dom.js';
import { after, per } from '../lib/format.js';
import { actionsFor, empty } from '../lib/parts.js';

/**
 * All but the group and the window are null where the limit is a variable that
 * only a request can fill in.
 * @typedef {object} Quota
 * @property {string} group
 * @property {number | null} limit
 * @property {number | null} remaining
 * @property {number | null} reset
 * @property {number} window
 * @property {number} [burst] Of a smooth rate: the most that can be left.
 */

const LOW_SHARE = 0.1;

/**
 * The API gives a calendar's month in seconds; it ends as a month begins.
 * @param {Quota} quota
 * @returns {string}
 */
function windowOf({ window, reset }) {
    const end = new Date(now() + reset * 1000 + 5000);
    const days = window * 1000 / DAY_MS;

    return days >= 28 && days <= 31 && end.toISOString().includes('-01T00:00:')
        ? 'per month'
        : per(window);
}

/**
 * @param {Quota} quota
 * @returns {string}
 */
function resetOf({ limit, reset }) {
    if (limit === 0) {
        return 'Every request is refused';
    }

    if (reset === null) {
        return '';
    }

    return reset > 0 ? `Resets ${after(reset)}` : 'Nothing is used';
}

/**
 * @param {Quota} quota
 * @param {import('../lib/dom.js').Child} action
 * @returns {HTMLElement}
 */
function quotaTile(quota, action) {
    const { group, remaining, burst } = quota;
    const limit = burst && quota.limit ? burst : quota.limit;
    const isLow = limit !== null && remaining <= limit * LOW_SHARE;

    const figures = limit === null
        ? [el('p.muted', {}, 'The limit depends on the request.')]
        : [
            el('p', {},
                el('strong.figure', {}, remaining.toLocaleString()),
                el('span.muted', {}, ` of ${limit.toLocaleString()} left`)),
            el('progress', {
                max: String(limit || 1),
                value: String(remaining),
                'aria-label': `Left of ${group}`,
            }),
        ];

    return el(`li.quota.${isLow ? 'low' : 'ample'}`, {},
        el('div.row.spread', {},
            el('p', {},
                el('span.title', {}, group), ' ',
                el('span.hint', {}, limit === quota.limit
                    ? windowOf(quota)
                    : `refills at ${quota.limit.toLocaleString()} ${
                        windowOf(quota)}`)),
            actionsFor(group, [action])),
        ...figures,
        el('p.hint', {}, resetOf(quota)));
}

/**
 * @param {Quota[]} quotas
 * @param {string} whenEmpty
 * @param {(quota: Quota) => import('../lib/dom.js').Child} [actionFor]
 * @returns {HTMLElement}
 */
export function quotaTiles(quotas, whenEmpty, actionFor = () => false) {
    return quotas.length === 0
        ? empty(whenEmpty)
        : el('ul.quotas', {},
            ...quotas.map(quota => quotaTile(quota, actionFor(quota))));
}
