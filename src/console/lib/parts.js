/* Pieces that several views show. */

import { ApiError } from './api.js';
import { el, part } from './dom.js';

/** @typedef {import('./dom.js').Child} Child */

/**
 * The router moves the focus to it.
 * @param {string} title
 * @returns {HTMLElement}
 */
export function heading(title) {
    return el('h1', { tabindex: '-1' }, title);
}

/**
 * @param {{title: string, about: string, action?: Child}} head
 * @param {...Child} content
 * @returns {HTMLElement}
 */
export function page({ title, about, action }, ...content) {
    return el('div.stack', {},
        el('div.row.spread', {},
            el('div', {}, heading(title), el('p.muted', {}, about)),
            action),
        ...content);
}

/**
 * A page with one small form.
 * @param {string} title
 * @param {...Child} content
 * @returns {HTMLElement}
 */
export function panel(title, ...content) {
    return el('div.card.narrow.stack', {}, heading(title), ...content);
}

/**
 * @param {string} text
 * @param {'good' | 'warning' | 'bad' | 'plain'} [tone]
 * @returns {HTMLElement}
 */
export function badge(text, tone = 'plain') {
    return el(`span.badge.${tone}`, {}, text);
}

/**
 * @param {string[]} words Scopes or roles.
 * @returns {HTMLElement}
 */
export function chips(words) {
    return el('div.row.chips', {},
        words.length === 0 && 'None',
        ...words.map(word => el('code.chip', {}, word)));
}

/**
 * @param {string | null} time As the API writes it.
 * @returns {Child}
 */
export function moment(time) {
    if (!time) {
        return 'Never';
    }

    return el('time', { datetime: time }, new Date(time).toLocaleString(
        undefined, { dateStyle: 'medium', timeStyle: 'short' }));
}

/**
 * @param {Record<string, Child>} values By label.
 * @returns {HTMLElement}
 */
export function facts(values) {
    return el('dl.columns', {}, ...Object.entries(values).map(
        ([label, value]) => el('div', {},
            el('dt', {}, label), el('dd', {}, value))));
}

/**
 * One key or user in a list.
 * @param {{title: string, badges: Child[], actions: Child[]}} head
 * @param {...Child} content
 * @returns {HTMLElement}
 */
export function record({ title, badges, actions }, ...content) {
    return el('li.card.stack', {},
        el('div.row.spread', {},
            el('div.row', {}, el('h2', {}, title), ...badges),
            el('div.row', { role: 'group', 'aria-label': title }, ...actions)),
        ...content);
}

/**
 * @param {HTMLElement[]} items
 * @param {string} whenEmpty
 * @returns {HTMLElement}
 */
export function records(items, whenEmpty) {
    return items.length > 0
        ? el('ul.records.stack', {}, ...items)
        : el('p.card.empty', {}, whenEmpty);
}

/**
 * The server's own words for a failure.
 * @param {unknown} error
 * @returns {HTMLElement}
 */
export function problem(error) {
    const { message, details } =
        error instanceof ApiError ? error : new ApiError(String(error));
    const more = details.filter(detail => !message.includes(detail));

    return el('div.problem', { role: 'alert' },
        message,
        more.length > 0
            && el('ul', {}, ...more.map(detail => el('li', {}, detail))));
}

/**
 * A part of a page that is loaded from the server, and again after a change.
 * @param {() => Promise<HTMLElement>} load
 * @returns {{element: HTMLElement, reload: () => Promise<void>}}
 */
export function region(load) {
    const element = el('div', {}, el('p.muted', {}, 'Loading…'));
    let latest = null;

    const reload = async () => {
        const loading = load().catch(problem);

        latest = loading;
        const content = await loading;

        if (latest === loading) {
            replaceKeepingFocus(element, content);
        }
    };

    reload();
    return { element, reload };
}

/**
 * @param {Element} button
 * @returns {string} What it does, and to which record.
 */
function purposeOf(button) {
    const group = button.closest('[role=group]');

    return `${button.textContent} ${group && group.getAttribute('aria-label')}`;
}

/**
 * A keyboard user stays on the same button or, if it is gone, the heading.
 * @param {HTMLElement} parent
 * @param {HTMLElement} content
 * @returns {void}
 */
function replaceKeepingFocus(parent, content) {
    const focused = parent.querySelector('button:focus');

    parent.replaceChildren(content);

    if (focused !== null) {
        const successor = [...content.querySelectorAll('button')]
            .find(button => purposeOf(button) === purposeOf(focused));

        (successor || part('h1')).focus();
    }
}
