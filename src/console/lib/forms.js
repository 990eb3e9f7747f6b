/* Fields, and forms that show the server's answer when it refuses them. */

import { el } from './dom.js';
import { problem } from './parts.js';

/** @typedef {import('./dom.js').Child} Child */
/** @typedef {Record<string, string>} Values */
/** @typedef {(values: Values, data: FormData) => Promise<any>} Action */

/**
 * @typedef {object} FormOptions
 * @property {string} submit The button's label.
 * @property {Action} action
 * @property {boolean} [danger]
 * @property {Child} [beside] Another button.
 */

let fieldCount = 0;

/**
 * @param {string} label
 * @param {HTMLElement} control
 * @param {string} [hint]
 * @returns {HTMLElement}
 */
export function labelled(label, control, hint) {
    control.id = `field-${++fieldCount}`;

    if (hint) {
        control.setAttribute('aria-describedby', `${control.id}-hint`);
    }

    return el('div.field', {},
        el('label', { for: control.id }, label),
        control,
        hint && el('p.hint', { id: `${control.id}-hint` }, hint));
}

/**
 * @param {string} label
 * @param {string} name
 * @param {{hint?: string} & Record<string, string | boolean>} options
 *     The rest are attributes.
 * @returns {HTMLElement}
 */
export function field(label, name, { hint, ...attributes } = {}) {
    const defaults = { required: true, autocomplete: 'off' };

    return labelled(
        label, el('input', { name, ...defaults, ...attributes }), hint);
}

/**
 * Not type="email": browsers refuse or rewrite addresses that the server takes.
 * @param {Record<string, string | boolean>} [options]
 * @returns {HTMLElement}
 */
export function emailField(options = {}) {
    return field('Email', 'email', {
        inputmode: 'email',
        autocomplete: 'username',
        autocapitalize: 'none',
        spellcheck: 'false',
        ...options,
    });
}

/**
 * @param {string} label
 * @param {string} name
 * @returns {HTMLElement}
 */
export function currentPasswordField(label, name) {
    return field(label, name,
        { type: 'password', autocomplete: 'current-password' });
}

/**
 * @param {string} label
 * @param {string} name
 * @returns {HTMLElement}
 */
export function newPasswordField(label, name) {
    return field(label, name, {
        type: 'password',
        autocomplete: 'new-password',
        hint: 'At least 8 characters.',
    });
}

/**
 * @param {{firstName: string, lastName: string}} [person]
 * @returns {HTMLElement}
 */
export function nameFields(person = { firstName: '', lastName: '' }) {
    return el('div.columns', {},
        field('First name (optional)', 'firstName',
            { required: false, value: person.firstName }),
        field('Last name (optional)', 'lastName',
            { required: false, value: person.lastName }));
}

/**
 * A list of scopes or IP addresses; read it with words().
 * @param {string} label
 * @param {string} name
 * @param {Record<string, string | boolean>} options
 * @returns {HTMLElement}
 */
export function wordsField(label, name, options) {
    return field(label, name, {
        required: false,
        autocapitalize: 'none',
        spellcheck: 'false',
        ...options,
    });
}

/**
 * @param {string} text
 * @returns {string[]}
 */
export function words(text) {
    return [...new Set(text.split(/[\s,]+/).filter(Boolean))];
}

/**
 * @param {string} label
 * @param {string} name
 * @param {string[][]} choices Values and their labels.
 * @param {{chosen?: string, onChange?: (value: string) => void}} options
 * @returns {HTMLElement}
 */
export function select(label, name, choices, { chosen, onChange } = {}) {
    const control = el('select', { name }, ...choices.map(([value, text]) =>
        el('option', { value, selected: value === chosen }, text)));

    if (onChange) {
        control.addEventListener('change', () => onChange(control.value));
    }

    return labelled(label, control);
}

/**
 * @param {Child} label
 * @param {Record<string, string | boolean>} attributes
 * @returns {HTMLElement}
 */
export function checkbox(label, attributes) {
    return el('label.check', {},
        el('input', { type: 'checkbox', ...attributes }), label);
}

/**
 * The API begins a complaint with a field's name, which the user has not seen.
 * @param {HTMLFormElement} element
 * @param {string} text
 * @returns {string}
 */
function byLabel(element, text) {
    return text.replace(/(^|; )(\w+)(?= )/g, (found, before, name) => {
        const input = element.querySelector(`[name="${name}"]`);
        const label = input && (input.closest('fieldset') || input.parentNode)
            .querySelector('legend, label');

        return label
            ? before + label.textContent.replace(' (optional)', '')
            : found;
    });
}

/**
 * @param {FormOptions} options
 * @param {...Child} fields
 * @returns {HTMLFormElement}
 */
export function form({ submit, action, danger, beside }, ...fields) {
    const outcome = el('div', { hidden: true });
    const send = el(danger ? 'button.danger' : 'button.primary', {}, submit);
    const element = el('form.stack', {},
        ...fields, outcome, el('div.row.end', {}, beside, send));

    element.addEventListener('submit', async event => {
        event.preventDefault();

        // Not "disabled", which would take the keyboard's focus away.
        if (send.hasAttribute('aria-disabled')) {
            return;
        }

        send.setAttribute('aria-disabled', 'true');
        outcome.toggleAttribute('hidden', true);
        outcome.replaceChildren();

        try {
            const data = new FormData(element);
            const values = /** @type {Values} */ (Object.fromEntries(data));

            await action(values, data);
        } catch (error) {
            outcome.toggleAttribute('hidden', false);
            outcome.append(problem(error, text => byLabel(element, text)));
            send.scrollIntoView({ block: 'nearest' });
        } finally {
            send.removeAttribute('aria-disabled');
        }
    });

    return element;
}
