/* One's own usage, in all or for one API key. */

import { describe } from '../lib/api.js';
import { button, el } from '../lib/dom.js';
import { features } from '../lib/features.js';
import { select } from '../lib/forms.js';
import { page, section } from '../lib/parts.js';
import { region } from '../lib/region.js';
import { remember } from '../lib/route.js';
import { read } from '../lib/session.js';
import { historyChart } from './chart.js';
import { quotaTiles } from './quotas.js';

/**
 * @typedef {object} Usage
 * @property {import('./quotas.js').Quota[]} limits
 * @property {import('./chart.js').Day[]} [history]
 */

/** @typedef {{id: string, name: string}} Named */

/**
 * @param {Named[]} keys
 * @param {string} chosen A key's id, or empty for the account.
 * @param {(keyId: string) => void} onChange
 * @returns {HTMLElement | false}
 */
export function keyChoice(keys, chosen, onChange) {
    // A key's id begins with what its prefix ends in.
    const choices = keys.map(({ id, name }) => [
        id,
        keys.some(other => other.name === name && other.id !== id)
            ? `${name} (${id.slice(0, 8)})`
            : name,
    ]);

    return keys.length > 0 && el('div.inline', {},
        select('Usage of', 'key', [['', 'The whole account'], ...choices],
            { chosen, onChange }));
}

/** @returns {HTMLElement} */
export function keyQuotaHint() {
    return el('p.hint', {},
        'A key can also have quotas of its own. Choose it above to see them.');
}

/**
 * @param {Usage} usage
 * @param {'h2' | 'h3'} level
 * @returns {Promise<HTMLElement | undefined>} Nothing while history is off.
 */
export async function chartOf({ history }, level) {
    return history && historyChart(
        history, (await features()).usageHistoryDays || 1, level);
}

/**
 * @param {URLSearchParams} query
 * @returns {Promise<HTMLElement>}
 */
export async function usageView(query) {
    let keysMissing = '';

    // Unlike usage itself, the keys cannot be read without any quota.
    /** @type {Named[]} */
    const keys = await read('keys/apikeys').catch(error => {
        keysMissing = `Your keys cannot be listed: ${describe(error)}`;
        return [];
    });

    let keyId =
        keys.some(({ id }) => id === query.get('key')) ? query.get('key') : '';

    const report = region(async signal => {
        /** @type {Usage} */
        const usage =
            await read(`auth/usage${keyId && `?key=${keyId}`}`, signal);
        const chart = await chartOf(usage, 'h2');
        const refresh = button('Refresh', report.reload);

        return el('div.stack', {},
            section({ title: 'Quotas', actions: [refresh] },
                quotaTiles(usage.limits, 'No quota applies.'),
                !keyId && keys.length > 0 && keyQuotaHint()),
            chart && el('section.card', {}, chart));
    });

    /** @param {string} id */
    const choose = id => {
        keyId = id;
        remember({ key: id });
        report.reload();
    };

    const head = {
        title: 'Usage',
        about: 'What you have used, and what is left.',
        actions: [keyChoice(keys, keyId, choose)],
    };

    return page(head,
        keysMissing && el('p.caution', {}, keysMissing), report.element);
}
