/*
 * Finding accounts. A search with few matches makes the gateway read every
 * user, so this avoids one where it can.
 */

import { fullName } from '../lib/format.js';
import { read } from '../lib/session.js';

/** @typedef {import('./account.js').Account} Account */
/** @typedef {{search: string, type: string}} Filter */
/** @typedef {{accounts: Account[], next: string | null}} Page */

const PAGE_SIZE = 25;

/** For this long, typing on narrows the matches that are already here. */
const NARROW_FOR_MS = 30000;

/**
 * @param {Record<string, string>} parameters Empty ones are left out.
 * @param {AbortSignal} signal
 * @returns {Promise<{items: Account[], nextCursor: string | null}>}
 */
function readUsers(parameters, signal) {
    const query = new URLSearchParams(
        Object.entries(parameters).filter(([, value]) => value));

    return read(`admin/users?${query}`, signal);
}

/**
 * @param {Filter} filter
 * @param {AbortSignal} signal
 * @returns {Promise<Account[]>} Nobody, unless the search is a whole email.
 */
async function findByEmail({ search, type }, signal) {
    if (!/^[^\s@]+@[^\s@]+\.[a-z]{2,}$/i.test(search)) {
        return [];
    }

    try {
        return (await readUsers({ email: search, type }, signal)).items;
    } catch (error) {
        if (error.status === 400) {
            return [];
        }
        throw error;
    }
}

/**
 * The gateway may end a page early, even empty, and may name a user twice.
 * @param {Filter} filter
 * @param {string} start
 * @param {AbortSignal} signal
 * @returns {Promise<Page>}
 */
async function fillPage(filter, start, signal) {
    const found = new Map();
    let cursor = start;

    do {
        const limit = String(PAGE_SIZE - found.size);
        const { items, nextCursor } =
            await readUsers({ ...filter, cursor, limit }, signal);

        items.forEach(account => found.set(account.id, account));
        cursor = nextCursor;
    } while (cursor !== null && found.size < PAGE_SIZE);

    return { accounts: [...found.values()], next: cursor };
}

/**
 * Through upper case, so that "ß" matches "ss" as it does in the gateway.
 * @param {string} text
 * @returns {string}
 */
function folded(text) {
    return text.toUpperCase().toLowerCase().normalize();
}

/**
 * @param {Account[]} accounts
 * @param {string} search
 * @returns {Account[]} What asking the gateway would find among them.
 */
function narrow(accounts, search) {
    const wanted = folded(search);
    const exact = accounts.find(({ email }) => folded(email || '') === wanted);

    return exact ? [exact] : accounts.filter(
        account => [account.email, account.id, account.name, fullName(account)]
            .some(text => folded(text || '').includes(wanted)));
}

/**
 * @returns {(filter: Filter, cursor: string, signal: AbortSignal)
 *     => Promise<Page>} The cursor is empty for the first page.
 */
export function pageReader() {
    /** The last search whose matches all fit on one page. */
    let known = { search: '', type: '', accounts: [], until: 0 };

    /**
     * @param {Filter} filter
     * @param {Page} page The first.
     */
    const keep = (filter, { accounts, next }) => {
        if (filter.search && next === null) {
            known = { ...filter, accounts, until: Date.now() + NARROW_FOR_MS };
        }
    };

    return async (filter, cursor, signal) => {
        const { search, type } = filter;

        if (cursor) {
            return fillPage(filter, cursor, signal);
        }

        if (Date.now() < known.until && type === known.type
            && search !== known.search && search.includes(known.search)) {
            return { accounts: narrow(known.accounts, search), next: null };
        }

        const exact = await findByEmail(filter, signal);

        if (exact.length > 0) {
            return { accounts: exact, next: null };
        }

        const page = await fillPage(filter, '', signal);

        keep(filter, page);
        return page;
    };
}
