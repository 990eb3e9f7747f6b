/* The page of one account, at #/users/ID. */

import { button, el, replaceKeepingFocus } from '../lib/dom.js';
import { fullName } from '../lib/format.js';
import { forgetMe } from '../lib/me.js';
import { facts, heading, moment, panel, section } from '../lib/parts.js';
import { mayAdminister } from '../lib/scopes.js';
import { read } from '../lib/session.js';
import { createKey } from '../views/key_dialogs.js';
import { keyList } from '../views/keys.js';
import { badgesOf, isSelf, pathOf, titleOf } from './account.js';
import {
    deleteAccount, disable, editProfile, enable, setPassword,
    signOutEverywhere, verifyEmail,
} from './account_dialogs.js';
import { listUrl } from './accounts.js';
import { declaredGroups, declaredRoles } from './configuration.js';
import { failedLoginRegion, usageRegion } from './counters.js';
import { changeKeyLimits, changeLimits, limitList } from './limits.js';
import { changeMeta, metaList } from './meta.js';
import { changeRoles, roleList, scopesOf } from './roles.js';

/** @typedef {import('./account.js').Account} Account */

/**
 * @typedef {object} Page
 * @property {Account} account As of its last change.
 * @property {import('./configuration.js').Role[]} roles
 * @property {import('./configuration.js').Group[]} groups
 * @property {(account: Account) => void} update
 */

/** @returns {HTMLElement} */
function backLink() {
    return el('p', {}, el('a.back', { href: listUrl() }, 'All users'));
}

/**
 * @param {Account} account
 * @returns {HTMLElement[]}
 */
function head(account) {
    const about =
        account.type === 'service' ? 'Service account' : fullName(account);

    return [
        el('div.row', {}, heading(titleOf(account)), ...badgesOf(account)),
        about && el('p.muted', {}, about),
        !(account.isActive && account.emailVerified) && el('p.caution', {},
            `While it is ${account.isActive ? 'unverified' : 'disabled'}, this `
            + 'account is not let in, and none of its API keys works.'),
    ];
}

/**
 * @param {Page} page
 * @param {HTMLElement | false} failedLogins
 * @returns {HTMLElement}
 */
function profileSection({ account, update }, failedLogins) {
    const actions = [
        !account.emailVerified
            && button('Verify', () => verifyEmail(account, update)),
        button('Edit', () => editProfile(account, update)),
    ];

    return section({ title: 'Profile', actions },
        facts({
            Id: el('code', {}, account.id),
            Created: moment(account.createdAt),
        }, 'pairs'),
        failedLogins);
}

/**
 * @param {Page} page
 * @returns {HTMLElement[]}
 */
function settingSections({ account, roles, groups, update }) {
    /**
     * @param {string} title
     * @param {HTMLElement} content
     * @param {() => void} edit
     */
    const setting = (title, content, edit) =>
        section({ title, actions: [button('Edit', edit)] }, content);

    return [
        setting('Roles', roleList(account, roles),
            () => changeRoles(account, roles, update)),
        setting('Limits', limitList(account, groups),
            () => changeLimits(account, groups, update)),
        setting('Metadata', metaList(account), () => changeMeta({
            name: titleOf(account), path: pathOf(account), meta: account.meta,
        }, update)),
    ];
}

/**
 * @param {Page} page
 * @returns {HTMLElement}
 */
function accessSection({ account, update }) {
    const isPerson = account.type === 'user';
    const backToList = () => location.replace(listUrl());
    const toggle = account.isActive
        ? button('Disable', () => disable(account, update), 'risky')
        : button('Enable', () => enable(account, update));

    // One name for both, so that the focus stays.
    toggle.setAttribute('name', 'isActive');

    return section({ title: 'Access' },
        el('div.columns.buttons', { role: 'group', 'aria-label': 'Access' },
            isPerson
                && button('Set a password', () => setPassword(account, update)),
            isPerson && button(
                'Sign out everywhere', () => signOutEverywhere(account)),
            toggle,
            button(
                'Delete', () => deleteAccount(account, backToList), 'risky')));
}

/**
 * @param {Page} page
 * @param {() => void} reloadUsage
 * @returns {HTMLElement}
 */
function keysSection(page, reloadUsage) {
    /** @type {import('../views/key_dialogs.js').Keyring} */
    const keyring = {
        asAdmin: true,
        scopes: () => scopesOf(page.account.roles, page.roles),
        listPath: pathOf(page.account, '/apikeys'),
        createPath: pathOf(page.account, '/apikeys'),
        pathOf: (key, action = '') =>
            pathOf(page.account, `/apikeys/${key.id}${action}`),
        reload: () => {
            list.reload();
            reloadUsage();
        },
    };

    const list = keyList(keyring, 'This account has no API keys.', key => [
        button('Limits', () =>
            changeKeyLimits(key, page.account, page.groups, keyring.reload)),
        button('Metadata', () => changeMeta({
            name: `“${key.name}”`, path: keyring.pathOf(key), meta: key.meta,
        }, keyring.reload)),
    ]);

    return section({
        title: 'API keys',
        actions: [button('New key', () => createKey(keyring), 'primary')],
    }, list.element);
}

/**
 * @param {Omit<Page, 'update'>} loaded
 * @returns {HTMLElement}
 */
function layout(loaded) {
    const top = el('div.heading');
    const side = el('div.stack');

    /** @type {Page} */
    const page = { ...loaded, update: account => change(account) };
    const usage = usageRegion(() => page.account, page.groups);
    const failedLogins = page.account.type === 'user'
        && failedLoginRegion(() => page.account);

    const draw = () => {
        replaceKeepingFocus(top, ...head(page.account));
        replaceKeepingFocus(side,
            profileSection(page, failedLogins && failedLogins.element),
            ...settingSections(page),
            accessSection(page));
    };

    /** @param {Account} account */
    const change = account => {
        if (isSelf(account)) {
            forgetMe();

            // The frame shows the email, and a menu for admins.
            if (account.email !== page.account.email
                || !mayAdminister(scopesOf(account.roles, page.roles))) {
                dispatchEvent(new HashChangeEvent('hashchange'));
                return;
            }
        }

        if (!top.isConnected) {
            return;
        }

        page.account = account;
        document.title = `${titleOf(account)} · Scrubbe`;
        draw();
        [usage, failedLogins].forEach(part => part && part.reload());
    };

    draw();

    return el('div.stack', {},
        el('div.stack.tight', {}, backLink(), top),
        el('div.split', {},
            side,
            el('div.stack', {},
                section({
                    title: 'Usage',
                    actions: [button('Refresh', usage.reload)],
                }, usage.element),
                keysSection(page, usage.reload))));
}

/**
 * @param {string} id
 * @returns {Promise<HTMLElement>}
 */
export async function accountPage(id) {
    const finding = read(pathOf({ id })).catch(error => {
        if (error.status !== 404) {
            throw error;
        }
    });

    const [account, roles, groups] =
        await Promise.all([finding, declaredRoles(), declaredGroups()]);

    return account
        ? layout({ account, roles, groups })
        : panel('No such account',
            el('p', {}, 'No account has the id ', el('code', {}, id),
                '. It may have been deleted.'),
            backLink());
}
