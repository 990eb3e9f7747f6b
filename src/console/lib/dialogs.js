/* Modal dialogs. The browser keeps the focus inside, and gives it back. */

import { button, el, notify } from './dom.js';
import { form } from './forms.js';

/** @typedef {import('./api.js').Answer} Answer */
/** @typedef {import('./dom.js').Child} Child */

/**
 * @typedef {import('./forms.js').FormOptions
 *     & {title: string, done: (answer: Answer) => void}} Question
 */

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
        el('div.stack', {}, el('h2', {}, title), ...content));

    document.body.append(dialog);
    dialog.showModal();
    return dialog;
}

/**
 * A form in a dialog, which stays open while the server refuses it. Where it
 * has no fields the focus starts on Cancel, so a stray Enter destroys nothing.
 * @param {Question} question
 * @param {...Child} content
 * @returns {void}
 */
export function ask({ title, action, done, ...options }, ...content) {
    const dialog = openDialog(title, form({
        ...options,
        beside: button('Cancel', () => dialog.close()),
        action: async (values, data) => {
            const answer = await action(values, data);

            dialog.close();
            done(answer);
        },
    }, ...content));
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

/** @returns {void} */
export function closeDialogs() {
    document.querySelectorAll('dialog').forEach(dialog => dialog.close());
}
