/* The metadata of an account or of a key, which the service gets. */

import { ApiError } from '../lib/api.js';
import { ask, report } from '../lib/dialogs.js';
import { button, el } from '../lib/dom.js';
import { field } from '../lib/forms.js';
import { facts } from '../lib/parts.js';
import { call } from '../lib/session.js';

/** @typedef {Record<string, string>} Meta */

/**
 * @typedef {object} Row
 * @property {HTMLElement} element
 * @property {() => string[]} read Its name and its value.
 */

/**
 * @param {string[]} entry A name and its value.
 * @param {() => void} onRemove
 * @returns {Row}
 */
function metaRow([name, value], onRemove) {
    const options = { required: false, spellcheck: 'false' };
    const element = el('div.entry',
        { role: 'group', 'aria-label': name || 'New entry' },
        field('Name', 'metaName', { ...options, value: name }),
        field('Value', 'metaValue', { ...options, value }),
        button('Remove', () => {
            element.remove();
            onRemove();
        }));

    const [nameInput, valueInput] = element.querySelectorAll('input');

    // An input drops line breaks, which a value that nobody edits has to keep.
    const shown = valueInput.value;

    return {
        element,
        read: () => [
            nameInput.value === name ? name : nameInput.value.trim(),
            valueInput.value === shown ? value : valueInput.value,
        ],
    };
}

/**
 * Only what changed, which keeps what another admin has just set.
 * @param {Meta} meta
 * @param {string[][]} entries As the form has them.
 * @returns {Record<string, string | null>}
 */
function changesTo(meta, entries) {
    const before = new Map(Object.entries(meta));
    const after = new Map();

    for (const [name, value] of entries.filter(entry => entry.join(''))) {
        if (name === '' || after.has(name)) {
            throw new ApiError(name === ''
                ? 'Each value needs a name.'
                : `The name “${name}” is there twice.`);
        }

        after.set(name, value);
    }

    return Object.fromEntries([
        ...[...before.keys()].filter(name => !after.has(name))
            .map(name => [name, null]),
        ...[...after].filter(([name, value]) => before.get(name) !== value),
    ]);
}

/**
 * @param {{name: string, path: string, meta: Meta}} holder
 * @param {(data: any) => void} update
 * @returns {void}
 */
export function changeMeta({ name, path, meta }, update) {
    const list = el('div.stack.tight');
    const add = button('Add an entry', () => addRow().focus());

    /** @type {Row[]} */
    const rows = [];

    const addRow = (entry = ['', '']) => {
        const row = metaRow(entry, () => add.focus());

        rows.push(row);
        list.append(row.element);
        return row.element.querySelector('input');
    };

    const action = async () => call('PATCH', path, {
        meta: changesTo(meta, rows
            .filter(row => row.element.isConnected).map(row => row.read())),
    });

    Object.entries(meta).forEach(entry => addRow(entry));

    if (rows.length === 0) {
        addRow();
    }

    const title = `Metadata of ${name}`;

    ask({ title, submit: 'Save', action, done: report(update) },
        el('p.muted', {}, 'Your service gets it with each request, in the '
            + 'header ', el('code.unbroken', {}, 'X-Scrubbe-Meta'), '.'),
        list, el('div', {}, add));
}

/**
 * @param {{meta: Meta}} holder
 * @returns {HTMLElement}
 */
export function metaList({ meta }) {
    return Object.keys(meta).length === 0
        ? el('p.muted', {}, 'None.')
        : facts(meta, 'pairs');
}
