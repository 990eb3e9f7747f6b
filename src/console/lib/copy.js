/* Text to take along, with a button that copies it. */

import { el } from './dom.js';

/**
 * @param {string} label
 * @param {string} text
 * @param {string} [hint]
 * @returns {HTMLElement}
 */
export function copyable(label, text, hint) {
    // Each word is a box, or a line could break inside "--option".
    const code = el('code', {}, ...text.split(/( )/)
        .map(word => word === ' ' ? word : el('span', {}, word)));
    const outcome = el('span.hint', { role: 'status' });

    const click = async () => {
        try {
            await navigator.clipboard.writeText(text);
            outcome.replaceChildren('Copied.');
        } catch (error) {
            // Plain HTTP has no clipboard API.
            getSelection().selectAllChildren(code);
            outcome.replaceChildren(document.execCommand('copy')
                ? 'Copied.'
                : 'Selected: copy it yourself.');
        }
    };

    const blur = () => outcome.replaceChildren();

    return el('div.field', { role: 'group', 'aria-label': label },
        el('div.row.spread', {},
            el('p', {}, el('span.title', {}, label), ' ',
                hint && el('span.hint', {}, hint)),
            outcome),
        el('div.copyable', {},
            code, el('button.small', { type: 'button', click, blur }, 'Copy')));
}
