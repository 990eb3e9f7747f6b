/* Telling admins how to get back in, before they lock themselves out. */

import { urlOf } from '../lib/api.js';
import { copyable } from '../lib/copy.js';
import { el } from '../lib/dom.js';
import { shellLine } from '../lib/format.js';

/**
 * @param {string[]} roles
 * @returns {string[]}
 */
export function roleOptions(roles) {
    return roles.map(role => `--role=${role}`);
}

/**
 * @param {string} consequence
 * @param {string[]} command The words after "scrubbe", with any options.
 * @param {...string} operands
 * @returns {HTMLElement}
 */
export function wayBack(consequence, command, ...operands) {
    const api = new URL(urlOf('admin/'), location.href).href.replace(/\/$/, '');
    const endOfOptions =
        operands.some(word => word.startsWith('-')) ? ['--'] : [];

    return el('div.stack', {},
        el('p.caution', { role: 'alert' },
            el('strong', {}, 'This is your own account. '), consequence),
        el('p', {}, 'To get back in, ask another admin, or run this with the '
            + 'gateway’s admin key:'),
        copyable('Command', shellLine('scrubbe', ...command, '--url', api,
            ...endOfOptions, ...operands)),
        el('p.hint', {}, 'It reads /etc/scrubbe/admin.key, which takes sudo, '
            + 'unless SCRUBBE_ADMIN_KEY_FILE names another file.'));
}
