/* The dialog that shows a key's value, which the gateway gives only once. */

import { copyable } from '../lib/copy.js';
import { openDialog } from '../lib/dialogs.js';
import { button, el } from '../lib/dom.js';
import { features } from '../lib/features.js';
import { shellLine } from '../lib/format.js';
import { labelled } from '../lib/forms.js';

const STORAGE_KEY = 'scrubbe.serviceUrl';

/**
 * @param {string} text
 * @returns {URL | null} Ending in a slash; null unless it is HTTP or HTTPS.
 */
function baseUrl(text) {
    try {
        const { origin, pathname } = new URL(text);

        return /^https?:/.test(origin)
            ? new URL(origin + pathname.replace(/\/?$/, '/'))
            : null;
    } catch (error) {
        return null;
    }
}

/**
 * curl and git send X-API-Key, which every configuration reads. git keeps it in
 * the clone, for this URL alone. npm can only send a Bearer token.
 * @param {string} key
 * @param {URL} url
 * @returns {HTMLElement[]}
 */
function commandLines(key, { href, host, pathname }) {
    const header = `X-API-Key: ${key}`;

    return [
        copyable('curl', shellLine('curl', '-H', header, href)),
        copyable('git', shellLine('git', 'clone',
            '-c', `http.${href}.extraHeader=${header}`, `${href}project.git`),
        'Change project.git to your repository.'),
        copyable('npm', shellLine('npm', 'config', 'set',
            `//${host}${pathname}:_authToken=${key}`),
        'For a registry at this URL.'),
    ];
}

/**
 * The console may have a port of its own, so it cannot know the service's URL.
 * It takes what was last typed, or else what the operator has named.
 * @param {string} key
 * @returns {HTMLElement[]}
 */
function examples(key) {
    const lines = el('div.stack');
    const input = el('input', {
        inputmode: 'url',
        spellcheck: 'false',
        value: localStorage.getItem(STORAGE_KEY) || location.origin,
    });

    const update = () => {
        const url = baseUrl(input.value);

        lines.replaceChildren(...url
            ? commandLines(key, url)
            : [el('p.muted', {}, 'Enter a URL such as https://example.com/.')]);
    };

    input.addEventListener('input', () => {
        localStorage.setItem(
            STORAGE_KEY, baseUrl(input.value) ? input.value : '');
        update();
    });

    features().then(({ serviceUrl }) => {
        if (serviceUrl && !localStorage.getItem(STORAGE_KEY)) {
            input.value = serviceUrl;
            update();
        }
    }, () => {});

    update();
    return [labelled('Use it with the service at', input), lines];
}

/**
 * @param {string} key
 * @param {() => void} reload
 * @returns {void}
 */
export function showOnce(key, reload) {
    const caution = el('p.caution', { role: 'status' },
        'Save it now. It will not be shown again.');
    const dialog = openDialog('Copy your key',
        caution,
        copyable('API key', key),
        el('hr'),
        ...examples(key),
        el('div.row.end', {}, button('Done', () => dialog.close(), 'primary')));

    dialog.classList.add('wide', 'lasting');
    dialog.addEventListener('cancel', event => {
        event.preventDefault();
        caution.append(' If you have saved it, press Escape once more.');
    }, { once: true });
    dialog.addEventListener('close', reload);
}
