/* The list of users and service accounts, with its search and its pages. */

import { describe } from '../lib/api.js';
import { button, el, notify } from '../lib/dom.js';
import { counted, fullName } from '../lib/format.js';
import { select } from '../lib/forms.js';
import {
    actionsFor, chips, empty, moment, page, table,
} from '../lib/parts.js';
import { region } from '../lib/region.js';
import { remember } from '../lib/route.js';
import { badgesOf, routeOf, titleOf } from './account.js';
import { createAccount } from './account_dialogs.js';
import { declaredRoles } from './configuration.js';
import { pageReader } from './search.js';

/** @typedef {import('./account.js').Account} Account */
/** @typedef {import('./search.js').Filter} Filter */

/** A search may read every user, and uses the admin's quota. */
const TYPING_PAUSE_MS = 250;

const TYPES = [
    ['', 'All accounts'], ['user', 'Users'], ['service', 'Service accounts'],
];

/** As the list was left. The trail has the cursors that led to its page. */
let last = { url: '#/users', trail: [] };

/** @returns {string} Of the list, with the search that it last had. */
export function listUrl() {
    return last.url;
}

/**
 * @param {Account} account
 * @returns {import('../lib/dom.js').Child[]}
 */
function cellsOf(account) {
    const about =
        account.type === 'service' ? 'Service account' : fullName(account);

    return [
        el('div', {},
            el('a.title', { href: `#/${routeOf(account)}` }, titleOf(account)),
            about && el('p.hint', {}, about)),
        el('div.row.chips', {}, ...badgesOf(account)),
        chips(account.roles, 'No roles'),
        moment(account.createdAt, { dateOnly: true }),
    ];
}

/**
 * @param {Filter} filter
 * @param {boolean} isFirstPage
 * @returns {string}
 */
function nothingFound({ search, type }, isFirstPage) {
    const noun = { user: 'user', service: 'service account' }[type];

    if (!isFirstPage) {
        return 'There are no more.';
    }

    return search
        ? `No ${noun || 'account'} has “${search}” in its email, name or id.`
        : `There is no ${noun || 'account'} yet.`;
}

/**
 * @param {string} label
 * @param {Account['type']} type
 * @param {string} [style]
 * @returns {HTMLElement}
 */
function createButton(label, type, style) {
    const click = () => declaredRoles().then(
        roles => document.querySelector('dialog') || createAccount(type, roles),
        error => notify(describe(error)));

    return button(label, click, style);
}

/**
 * @param {Filter} filter
 * @param {(filter: Filter) => void} onChange
 * @returns {HTMLElement}
 */
function searchForm(filter, onChange) {
    const input = el('input', {
        type: 'search',
        name: 'search',
        value: filter.search,
        placeholder: 'Search by email, name or id',
        'aria-label': 'Search by email, name or id',
        autocomplete: 'off',
        autocapitalize: 'none',
        spellcheck: 'false',
    });
    let { type } = filter;
    let timer = 0;

    const send = () => {
        clearTimeout(timer);

        // The admin may have left for another view during the pause.
        if (input.isConnected && location.hash === last.url) {
            onChange({ search: input.value.trim(), type });
        }
    };

    input.addEventListener('input', () => {
        clearTimeout(timer);
        timer = setTimeout(send, TYPING_PAUSE_MS);
    });

    /** @param {Event} event */
    const submit = event => {
        event.preventDefault();
        send();
    };

    return el('form.search.inline', { role: 'search', submit },
        input,
        select('Show', 'type', TYPES, {
            chosen: type,
            onChange: chosen => {
                type = chosen;
                send();
            },
        }));
}

/**
 * @param {URLSearchParams} query
 * @returns {HTMLElement}
 */
export function accountsView(query) {
    const [type] = TYPES.find(([name]) => name === query.get('type')) || [''];
    const summary = el('p.hint', { role: 'status' });
    const readPage = pageReader();

    /** @type {Filter} */
    let filter = { search: query.get('search') || '', type };

    /** @param {string[]} trail */
    const note = trail => {
        remember(filter, { trail });
        last = { url: location.hash, trail };
    };

    /** @param {string[]} trail */
    const turnTo = async trail => {
        note(trail);
        await list.reload();

        const first = list.element.querySelector('a');

        if (first && first.isConnected) {
            scrollTo(0, 0);
            first.focus();
        }
    };

    note((history.state || {}).trail
        || (location.hash === last.url ? last.trail : []));

    const list = region(async signal => {
        const cursors = last.trail;

        summary.replaceChildren(filter.search ? 'Searching…' : '');

        const { accounts, next } = await readPage(
            filter, cursors[cursors.length - 1] || '', signal
        ).finally(() => signal.aborted || summary.replaceChildren());

        const isWhole = cursors.length === 0 && next === null;

        // The gateway's order is none. Sorting one page of many would mislead.
        if (isWhole) {
            accounts.sort((a, b) => titleOf(a).localeCompare(titleOf(b)));
        }

        if (!signal.aborted) {
            summary.replaceChildren(isWhole
                ? counted(accounts.length, 'account')
                : `Page ${cursors.length + 1}, in no particular order`);
        }

        return el('div.accounts', {},
            accounts.length > 0
                ? table('Accounts', ['Account', 'State', 'Roles', 'Created'],
                    accounts.map(cellsOf))
                : empty(nothingFound(filter, cursors.length === 0)),
            actionsFor('Pages', [
                cursors.length > 0
                    && button('Previous', () => turnTo(cursors.slice(0, -1))),
                next && button('Next', () => turnTo([...cursors, next])),
            ]));
    });

    const head = {
        title: 'Users',
        about: 'People, and service accounts for machines.',
        actions: [
            createButton('New service account', 'service'),
            createButton('New user', 'user', 'primary'),
        ],
    };

    return page(head,
        searchForm(filter, changed => {
            filter = changed;
            note([]);
            list.reload();
        }),
        el('div.card.stack.tight', {}, summary, list.element));
}
