/* A part of a page that is loaded from the server, and again after a change. */

import { button, el, replaceKeepingFocus } from './dom.js';
import { loading, problem } from './parts.js';

/** @typedef {{element: HTMLElement, reload: () => Promise<void>}} Region */

/**
 * What it shows stays while it loads again. Only the latest load counts.
 * @param {(signal: AbortSignal) => Promise<HTMLElement>} load
 * @returns {Region}
 */
export function region(load) {
    const element = el('div.region', {}, loading());
    let latest = new AbortController();

    /** @param {unknown} error */
    const failure = error => el('div.stack', {},
        problem(error), el('div', {}, button('Try again', reload)));

    const reload = async () => {
        latest.abort();
        latest = new AbortController();

        const { signal } = latest;

        element.setAttribute('aria-busy', 'true');

        const content = await load(signal).catch(failure);

        if (!signal.aborted) {
            element.removeAttribute('aria-busy');
            replaceKeepingFocus(element, content);
        }
    };

    reload();
    return { element, reload };
}
