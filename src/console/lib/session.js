/*
 * The login, which all tabs share through localStorage. Each refresh token
 * works once, so a tab reads the tokens anew for every request, and tabs
 * refresh one at a time.
 */

import { ApiError, request } from './api.js';

/**
 * @typedef {object} Login
 * @property {string} userId
 * @property {string} accessToken
 * @property {string} refreshToken
 * @property {number} renewAt By this browser's clock, which may be wrong.
 */

const STORAGE_KEY = 'scrubbe.login';

/** The part of an access token's life after which it is replaced. */
const RENEW_AFTER = 0.9;

/** @type {() => void} */
let onUserChange = () => {};

/**
 * @param {string | null} [stored]
 * @returns {Login | null}
 */
function readLogin(stored = localStorage.getItem(STORAGE_KEY)) {
    try {
        return JSON.parse(stored || 'null');
    } catch (error) {
        return null;
    }
}

/**
 * @param {string} userId
 * @param {{accessToken: string, refreshToken: string, expiresIn: number}} pair
 * @returns {void}
 */
function saveLogin(userId, { accessToken, refreshToken, expiresIn }) {
    const renewAt = Date.now() + expiresIn * 1000 * RENEW_AFTER;

    localStorage.setItem(STORAGE_KEY,
        JSON.stringify({ userId, accessToken, refreshToken, renewAt }));
}

/**
 * @param {Login} login
 * @returns {boolean} False once any tab has refreshed, or signed out or in.
 */
function isCurrent(login) {
    const stored = readLogin();

    return stored !== null && stored.refreshToken === login.refreshToken;
}

/**
 * @param {unknown} error
 * @returns {boolean}
 */
function isTokenRefusal(error) {
    return error instanceof ApiError && error.tokenRefused;
}

/**
 * @param {Login} stale
 * @returns {Promise<void>}
 */
async function refresh(stale) {
    if (!isCurrent(stale)) {
        return;
    }

    try {
        const { data } = await request(
            'POST', 'auth/refresh-token', { refreshToken: stale.refreshToken });

        if (isCurrent(stale)) {
            saveLogin(stale.userId, data);
        }
    } catch (error) {
        // An outage or a limit is no reason to sign anyone out.
        if (isTokenRefusal(error) && isCurrent(stale)) {
            forgetLogin();
        }

        throw error;
    }
}

/**
 * Plain HTTP has no locks; there the gateway's grace time covers the race.
 * @param {Login} stale
 * @returns {Promise<void>}
 */
function refreshInTurn(stale) {
    return navigator.locks
        ? navigator.locks.request(STORAGE_KEY, () => refresh(stale))
        : refresh(stale);
}

/** @returns {Login} */
function requireLogin() {
    const login = readLogin();

    if (login === null) {
        throw new ApiError('You are signed out.');
    }

    return login;
}

/**
 * A request as the user who is signed in.
 * @param {string} method
 * @param {string} path
 * @param {object} [body]
 * @returns {Promise<import('./api.js').Answer>}
 */
export async function call(method, path, body) {
    const send = () => request(method, path, body, requireLogin().accessToken);
    const login = requireLogin();

    if (Date.now() < login.renewAt) {
        try {
            return await send();
        } catch (error) {
            if (!isTokenRefusal(error)) {
                throw error;
            }
        }
    }

    await refreshInTurn(login);
    return send();
}

/** @returns {boolean} */
export function isSignedIn() {
    return readLogin() !== null;
}

/**
 * @param {Record<string, string>} credentials The email and password.
 * @returns {Promise<void>}
 */
export async function signIn(credentials) {
    const { data } = await request('POST', 'auth/login', credentials);

    saveLogin(data.user.id, data);
    onUserChange();
}

/**
 * The tokens leave this browser even if the gateway cannot be told.
 * @returns {Promise<import('./api.js').Answer>}
 */
export async function signOut() {
    const { refreshToken } = requireLogin();

    forgetLogin();
    return request('POST', 'auth/logout', { refreshToken });
}

/** @returns {void} */
function forgetLogin() {
    localStorage.removeItem(STORAGE_KEY);
    onUserChange();
}

/**
 * @param {() => void} listener Called when any tab signs in or out.
 * @returns {void}
 */
export function watchUser(listener) {
    /** @param {string | null} stored */
    const userOf = stored => (readLogin(stored) || {}).userId;

    onUserChange = listener;

    addEventListener('storage', ({ key, oldValue, newValue }) => {
        const cleared = key === null;

        if (cleared
            || (key === STORAGE_KEY && userOf(oldValue) !== userOf(newValue))) {
            listener();
        }
    });
}
