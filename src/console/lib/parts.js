/* Pieces that several views show. */

import { asApiError } from './api.js';
import { el } from './dom.js';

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
 * @param {{title: string, about: string, actions?: Child[]}} head
 * @param {...Child} content
 * @returns {HTMLElement}
 */
export function page({ title, about, actions = [] }, ...content) {
    return el('div.stack', {},
        el('div.row.spread.head', {},
            el('div', {}, heading(title), el('p.muted', {}, about)),
            actions.some(Boolean) && el('div.row', {}, ...actions)),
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
 * Buttons whose labels say what they do, but not to what.
 * @param {string} subject
 * @param {Child[]} buttons
 * @returns {Child}
 */
export function actionsFor(subject, buttons) {
    return buttons.some(Boolean) && el('div.row.actions',
        { role: 'group', 'aria-label': subject }, ...buttons);
}

/**
 * @param {{title: string, actions?: Child[]}} head
 * @param {...Child} content
 * @returns {HTMLElement}
 */
export function section({ title, actions = [] }, ...content) {
    return el('section.card.stack', {},
        el('div.row.spread', {},
            el('h2', { tabindex: '-1' }, title), actionsFor(title, actions)),
        ...content);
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
 * @param {string[]} words Such as scopes or roles.
 * @param {string} [whenEmpty]
 * @returns {HTMLElement}
 */
export function chips(words, whenEmpty = 'None') {
    return el('span.row.chips', {},
        words.length === 0 && el('span.muted', {}, whenEmpty),
        ...words.map(word => el('code.chip', {}, word)));
}

/**
 * The time of day is left to the tooltip, where the date is enough.
 * @param {string | null} time As the API writes it.
 * @param {{absent?: string, dateOnly?: boolean}} options
 * @returns {Child}
 */
export function moment(time, { absent = 'Never', dateOnly = false } = {}) {
    if (!time) {
        return absent;
    }

    const date = new Date(time);
    const day = date.toLocaleDateString(undefined, { dateStyle: 'medium' });
    const whole = date.toLocaleString(
        undefined, { dateStyle: 'medium', timeStyle: 'short' });

    return el('time', { datetime: time, title: dateOnly && whole },
        dateOnly ? day : whole);
}

/**
 * @param {Record<string, Child>} values By label; false leaves one out.
 * @param {'columns' | 'pairs'} [layout] Side by side, or one to a line.
 * @returns {HTMLElement}
 */
export function facts(values, layout = 'columns') {
    return el(`dl.${layout}`, {}, ...Object.entries(values).map(
        ([label, value]) => value !== false && el('div', {},
            el('dt', {}, label), el('dd', {}, value))));
}

/**
 * One key or session in a list.
 * @param {{title: string, badges: Child[], actions: Child[]}} head
 * @param {...Child} content
 * @returns {HTMLElement}
 */
export function record({ title, badges, actions }, ...content) {
    return el('li.stack', {},
        el('div.row.spread', {},
            el('div.row', {}, el('bdi.title', {}, title), ...badges),
            actionsFor(title, actions)),
        ...content);
}

/**
 * @param {HTMLElement[]} items
 * @param {string} whenEmpty
 * @returns {HTMLElement}
 */
export function records(items, whenEmpty) {
    return items.length > 0 ? el('ul.records', {}, ...items) : empty(whenEmpty);
}

/**
 * @param {string} caption For screen readers.
 * @param {string[]} columns
 * @param {Child[][]} rows The first cell of each is its heading.
 * @returns {HTMLElement}
 */
export function table(caption, columns, rows) {
    return el('table', { 'aria-label': caption },
        el('thead', {}, el('tr', {},
            ...columns.map(name => el('th', { scope: 'col' }, name)))),
        el('tbody', {}, ...rows.map(([first, ...rest]) => el('tr', {},
            el('th', { scope: 'row' }, first),
            ...rest.map(cell => el('td', {}, cell))))));
}

/**
 * @param {string} text Why there is nothing to show.
 * @returns {HTMLElement}
 */
export function empty(text) {
    return el('p.empty', {}, text);
}

/** @returns {HTMLElement} */
export function loading() {
    return el('p.empty.loading', { role: 'status' }, 'Loading…');
}

/**
 * The server's own words for a failure.
 * @param {unknown} error
 * @param {(text: string) => string} [reword]
 * @returns {HTMLElement}
 */
export function problem(error, reword = text => text) {
    const { message, details, advice } = asApiError(error);

    return el('div.problem', { role: 'alert' },
        el('p', {}, reword(message)),
        details.length > 0 && el('ul', {},
            ...details.map(detail => el('li', {}, reword(detail)))),
        advice && el('p', {}, advice));
}
