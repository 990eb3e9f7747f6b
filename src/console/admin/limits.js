/* The limits of an account or of a key, in place of the configuration's. */

import { ask, report } from '../lib/dialogs.js';
import { el } from '../lib/dom.js';
import { per } from '../lib/format.js';
import { field } from '../lib/forms.js';
import { facts } from '../lib/parts.js';
import { call } from '../lib/session.js';
import { isSelf, pathOf, titleOf } from './account.js';
import { wayBack } from './lockout.js';

/** @typedef {import('./account.js').Account} Account */
/** @typedef {import('./configuration.js').Group} Group */
/** @typedef {import('../views/key_dialogs.js').Key} Key */
/** @typedef {Record<string, number>} Limits */

const LIMIT_MAX = 1e12;

/**
 * Not limits[group], since a group may be named like a member of every object.
 * @param {Limits} limits
 * @param {string} group
 * @returns {number | undefined}
 */
function limitIn(limits, group) {
    return new Map(Object.entries(limits)).get(group);
}

/**
 * @param {Group} group
 * @returns {string}
 */
function windowOf({ calendar, window }) {
    return calendar ? `per ${calendar}` : per(window);
}

/**
 * @param {Group | undefined} group Unless it is not declared.
 * @param {number | undefined} inherited A key's owner's.
 * @returns {string}
 */
function hintFor(group, inherited) {
    if (group === undefined) {
        return 'This has no effect, as no such group takes it.';
    }

    const fallback = inherited === undefined ? group.limit : inherited;
    const amount =
        fallback === null ? 'what a variable gives' : fallback.toLocaleString();

    return `Empty means ${amount} ${windowOf(group)}`
        + (group.by === 'owner' ? ', for all keys together.' : '.');
}

/**
 * A limit that has no effect is offered too, so that it can be removed.
 * @param {Limits} limits
 * @param {Group[]} groups That can take one.
 * @param {Limits} inherited
 * @returns {HTMLElement[]}
 */
function limitFields(limits, groups, inherited) {
    const names = new Set([
        ...groups.filter(({ inUse }) => inUse).map(({ group }) => group),
        ...Object.keys(limits),
    ]);

    // A form's field would hide the form's own member of the same name.
    return [...names].map(name => field(name, `limit:${name}`, {
        type: 'number',
        min: '0',
        max: String(LIMIT_MAX),
        required: false,
        value: limitIn(limits, name) >= 0 && String(limitIn(limits, name)),
        hint: hintFor(groups.find(({ group }) => group === name),
            limitIn(inherited, name)),
    }));
}

/**
 * It sends only what changed, and so keeps what another admin has just set.
 * @param {{name: string, path: string, limits: Limits}} holder
 * @param {HTMLElement[]} fields
 * @param {(data: any) => void} update
 * @returns {void}
 */
function askForLimits({ name, path, limits }, fields, update) {
    /** @type {import('../lib/forms.js').Action} */
    const action = values => {
        const changes = Object.entries(values)
            .map(([key, text]) => ({
                group: key.slice('limit:'.length),
                limit: text === '' ? undefined : Number(text),
            }))
            .filter(({ group, limit }) => limit !== limitIn(limits, group))
            .map(({ group, limit = null }) => [group, limit]);

        return call('PATCH', path, { limits: Object.fromEntries(changes) });
    };

    const title = `Limits of ${name}`;

    ask({ title, submit: 'Save', action, done: report(update) },
        el('p.muted', {}, fields.length > 0
            ? 'A change holds from the next request. 0 refuses every request.'
            : 'No rate limit of this gateway can be set here.'),
        ...fields);
}

/**
 * @param {HTMLElement} limitField
 * @param {Account} self
 * @returns {void}
 */
function warnAtZero(limitField, self) {
    const input = limitField.querySelector('input');
    const group = limitField.querySelector('label').textContent;
    const warning = wayBack(
        'Where this limit applies, it may lock you out of the console too.',
        ['limit', 'set'], group, self.email, 'default');

    input.addEventListener('input', () => input.valueAsNumber === 0
        ? limitField.after(warning)
        : warning.remove());
}

/**
 * @param {Account} account
 * @param {Group[]} declared
 * @param {(account: Account) => void} update
 * @returns {void}
 */
export function changeLimits(account, declared, update) {
    const { limits } = account;
    const fields = limitFields(limits,
        declared.filter(({ by }) => by === 'caller' || by === 'owner'), {});

    if (isSelf(account)) {
        fields.forEach(limitField => warnAtZero(limitField, account));
    }

    askForLimits({ name: titleOf(account), path: pathOf(account), limits },
        fields, update);
}

/**
 * @param {Key} key
 * @param {Account} owner
 * @param {Group[]} declared
 * @param {() => void} reload
 * @returns {void}
 */
export function changeKeyLimits({ id, name, limits }, owner, declared, reload) {
    const groups = declared.filter(({ by }) => by === 'caller');

    askForLimits(
        { name: `“${name}”`, path: pathOf(owner, `/apikeys/${id}`), limits },
        limitFields(limits, groups, owner.limits), reload);
}

/**
 * @param {Account} account
 * @param {Group[]} declared
 * @returns {HTMLElement}
 */
export function limitList({ limits }, declared) {
    const rows = Object.entries(limits).map(([name, limit]) => {
        const group = declared.find(entry => entry.group === name);

        return [name, `${limit.toLocaleString()} ${
            group ? windowOf(group) : '(no such group)'}`];
    });

    return rows.length === 0
        ? el('p.muted', {}, 'The configuration’s limits apply.')
        : facts(Object.fromEntries(rows), 'pairs');
}
