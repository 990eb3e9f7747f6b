/* Building elements. Strings become text nodes, and never markup. */

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {string | boolean | ((event: Event) => unknown)} Attribute */

/**
 * @template {string} Name
 * @typedef {(HTMLElementTagNameMap & Record<string, HTMLElement>)[
 *     Name extends `${infer Tag}.${string}` ? Tag : Name]} ElementOf
 */

const NOTICE_MS = 8000;

let noticeTimer = 0;

/**
 * @template {string} Name
 * @param {Name} name A tag and its classes, as in "div.card.narrow".
 * @param {Record<string, Attribute>} [attributes]
 *     Functions are listeners; false leaves an attribute out.
 * @param {...Child} children
 * @returns {ElementOf<Name>}
 */
export function el(name, attributes = {}, ...children) {
    const [tag, ...classes] = name.split('.');
    const element = document.createElement(tag);

    element.classList.add(...classes);

    for (const [key, value] of Object.entries(attributes)) {
        if (typeof value === 'function') {
            element.addEventListener(key, value);
        } else if (value !== false) {
            element.setAttribute(key, value === true ? '' : value);
        }
    }

    element.append(...children.flatMap(child => child || []));
    return /** @type {ElementOf<Name>} */ (element);
}

/**
 * @param {string} selector Of something that is always in the page.
 * @returns {HTMLElement}
 */
export function part(selector) {
    return /** @type {HTMLElement} */ (document.querySelector(selector));
}

/**
 * @param {string} label
 * @param {() => unknown} click
 * @param {string} [style] A class, such as "primary".
 * @returns {HTMLElement}
 */
export function button(label, click, style = 'plain') {
    return el(`button.${style}`, { type: 'button', click }, label);
}

/**
 * @param {Element} element
 * @returns {string} What it does, and to which record.
 */
function purposeOf(element) {
    const group = element.closest('[role=group]');

    return [
        element.getAttribute('name') || element.textContent,
        group && group.getAttribute('aria-label'),
    ].join(' ');
}

/**
 * A keyboard user stays on the same control or, if it is gone, the heading.
 * @param {HTMLElement} parent
 * @param {...Child} content
 * @returns {void}
 */
export function replaceKeepingFocus(parent, ...content) {
    const focused = parent.querySelector(':focus');

    parent.replaceChildren(...content.flatMap(child => child || []));

    if (focused !== null) {
        const section = parent.closest('section');
        const successor = [...parent.querySelectorAll(focused.tagName)]
            .find(other => purposeOf(other) === purposeOf(focused));

        /** @type {HTMLElement} */ (
            successor || (section ? section.querySelector('h2') : part('h1'))
        ).focus();
    }
}

/**
 * Says what just happened, to screen readers too.
 * @param {string} message
 * @returns {void}
 */
export function notify(message) {
    const notice = part('#notice');

    notice.replaceChildren(el('p', {}, message));
    clearTimeout(noticeTimer);
    noticeTimer = setTimeout(() => notice.replaceChildren(), NOTICE_MS);
}
