/* Modal dialogs. The browser keeps the focus inside, and gives it back. */

import { describe } from './api.js';
import { button, el, notify } from './dom.js';
import { form } from './forms.js';

/** @typedef {import('./api.js').Answer} Answer */
/** @typedef {import('./dom.js').Child} Child */

/**
 * @typedef {import('./forms.js').FormOptions
 *     & {title: string, done: (answer: Answer) => void}} Question
 */

/** In a name, these could turn the rest of a question around. */
const DIRECTION_MARKS = /[\u202a-\u202e\u2066-\u2069]/g;

/**
 * The second half of a double click must not answer what the first has asked.
 * @param {HTMLDialogElement} dialog
 * @returns {void}
 */
function ignoreOpeningClicks(dialog) {
    /** @param {MouseEvent} event */
    const guard = event => {
        if (event.detail > 1) {
            event.preventDefault();
            event.stopPropagation();
        } else {
            dialog.removeEventListener('click', guard, true);
        }
    };

    dialog.addEventListener('click', guard, true);
}

/**
 * Once closed, the dialog leaves the page, and with it what it showed.
 * @param {string} title
 * @param {...Child} content
 * @returns {HTMLDialogElement}
 */
export function openDialog(title, ...content) {
    /** @type {HTMLDialogElement} */
    const dialog = el('dialog',
        { 'aria-label': title, close: () => dialog.remove() },
        el('div.stack', {},
            el('h2', {}, title.replace(DIRECTION_MARKS, '')), ...content));

    ignoreOpeningClicks(dialog);
    document.body.append(dialog);
    dialog.showModal();
    return dialog;
}

/**
 * A form in a dialog, which stays open while the server refuses it. Where it
 * has no fields the focus starts on Cancel, so a stray Enter destroys nothing.
 * A request that has left cannot be cancelled, so the dialog waits for it.
 * @param {Question} question
 * @param {...Child} content
 * @returns {void}
 */
export function ask({ title, action, done, ...options }, ...content) {
    const isWaiting = () => dialog.querySelector('[aria-disabled]') !== null;

    /** @param {unknown} error */
    const refused = error => {
        // Back, or a second Escape, closes it all the same.
        if (!dialog.open) {
            notify(`Not done: ${describe(error)}`);
        }
        throw error;
    };

    const dialog = openDialog(title, form({
        ...options,
        beside: button('Cancel', () => isWaiting() || dialog.close()),
        action: async (values, data) => {
            const answer = await action(values, data).catch(refused);

            dialog.close();
            done(answer);
        },
    }, ...content));

    dialog.addEventListener(
        'cancel', event => isWaiting() && event.preventDefault());
}

/**
 * The usual "done" of ask().
 * @param {(data: any) => void} update
 * @returns {(answer: Answer) => void}
 */
export function report(update) {
    return answer => {
        notify(answer.message);
        update(answer.data);
    };
}

/**
 * Not a lasting one, which shows what nothing can show again.
 * @returns {void}
 */
export function closeDialogs() {
    document.querySelectorAll('dialog').forEach(
        dialog => dialog.matches('.lasting') || dialog.close());
}
