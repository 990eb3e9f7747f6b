/* The remaining quota, as the latest RateLimit-* headers gave it. */

import { el } from './dom.js';

const LOW_SHARE = 0.1;

/** One element, which each view places where it likes. */
export const quota = el('div', { hidden: true });

/**
 * @param {Headers} headers
 * @returns {void}
 */
export function noteQuota(headers) {
    const [limit, remaining, reset] = ['Limit', 'Remaining', 'Reset']
        .map(name => Number(headers.get(`RateLimit-${name}`)));

    quota.hidden = limit === 0;

    const renewal = new Date(Date.now() + reset * 1000)
        .toLocaleTimeString(undefined, { timeStyle: 'short' });
    const level = remaining <= limit * LOW_SHARE ? 'low' : 'ample';

    quota.replaceChildren(el(`div.card.quota.row.spread.${level}`, {},
        el('span', {},
            el('strong', {}, remaining.toLocaleString()),
            ` of ${limit.toLocaleString()} requests left`),
        el('progress', {
            max: String(limit),
            value: String(remaining),
            'aria-label': 'Remaining quota',
        }),
        el('span.muted', {}, `Renews at ${renewal}`)));
}
