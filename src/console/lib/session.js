/*
 * The session, which all tabs share through localStorage. Each refresh token
 * works once, so a tab reads the tokens anew for every request, and tabs
 * refresh one at a time.
 */

import { ApiError, request } from './api.js';
import { notify } from './dom.js';

/**
 * @typedef {object} Session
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
 * @returns {Session | null}
 */
function readSession(stored = localStorage.getItem(STORAGE_KEY)) {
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
function saveSession(userId, { accessToken, refreshToken, expiresIn }) {
    const renewAt = Date.now() + expiresIn * 1000 * RENEW_AFTER;

    localStorage.setItem(STORAGE_KEY,
        JSON.stringify({ userId, accessToken, refreshToken, renewAt }));
}

/**
 * @param {Session} session
 * @returns {boolean} False once any tab has refreshed, or signed out or in.
 */
function isCurrent(session) {
    const stored = readSession();

    return stored !== null && stored.refreshToken === session.refreshToken;
}

/**
 * @param {unknown} error
 * @returns {boolean}
 */
function isTokenRefusal(error) {
    return error instanceof ApiError && error.tokenRefused;
}

/**
 * @param {Session} stale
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
            saveSession(stale.userId, data);
        }
    } catch (error) {
        // An outage or a limit is no reason to sign anyone out.
        if (isTokenRefusal(error) && isCurrent(stale)) {
            notify('Your session has ended. Sign in again to go on.');
            forgetSession();
        }

        throw error;
    }
}

/**
 * Plain HTTP has no locks; there the gateway's grace time covers the race.
 * @param {Session} stale
 * @returns {Promise<void>}
 */
function refreshInTurn(stale) {
    return navigator.locks
        ? navigator.locks.request(STORAGE_KEY, () => refresh(stale))
        : refresh(stale);
}

/** @returns {Session} */
function requireSession() {
    const session = readSession();

    if (session === null) {
        throw new ApiError('You are signed out.');
    }

    return session;
}

/**
 * A request as the user who is signed in.
 * @param {string} method
 * @param {string} path
 * @param {object} [body]
 * @param {AbortSignal} [signal]
 * @returns {Promise<import('./api.js').Answer>}
 */
export async function call(method, path, body, signal) {
    const send = () => request(method, path, body,
        { accessToken: requireSession().accessToken, signal });
    const session = requireSession();

    if (Date.now() < session.renewAt) {
        try {
            return await send();
        } catch (error) {
            if (!isTokenRefusal(error)) {
                throw error;
            }
        }
    }

    await refreshInTurn(session);
    return send();
}

/**
 * @param {string} path
 * @param {AbortSignal} [signal]
 * @returns {Promise<any>} The answer's data.
 */
export async function read(path, signal) {
    return (await call('GET', path, undefined, signal)).data;
}

/** @returns {string | undefined} Unless nobody is signed in. */
export function signedInId() {
    return (readSession() || {}).userId;
}

/**
 * Where sessions are on, the same login signs the browser in to the service.
 * @param {Record<string, string>} credentials The email and password.
 * @returns {Promise<void>}
 */
export async function signIn(credentials) {
    const { data } = await request(
        'POST', 'auth/login', { ...credentials, cookie: true, tokens: true });

    saveSession(data.user.id, data);
    onUserChange();
}

/**
 * The tokens leave this browser even if the gateway cannot be told.
 * @returns {Promise<import('./api.js').Answer>}
 */
export async function signOut() {
    const { refreshToken } = requireSession();

    forgetSession();
    return request('POST', 'auth/logout', { refreshToken });
}

/**
 * For a session that the gateway has ended.
 * @returns {void}
 */
export function forgetSession() {
    localStorage.removeItem(STORAGE_KEY);
    onUserChange();
}

/**
 * @param {() => void} listener Called when any tab signs in or out.
 * @returns {void}
 */
export function watchUser(listener) {
    /** @param {string | null} stored */
    const userOf = stored => (readSession(stored) || {}).userId;

    onUserChange = listener;

    addEventListener('storage', ({ key, oldValue, newValue }) => {
        const cleared = key === null;

        if (cleared
            || (key === STORAGE_KEY && userOf(oldValue) !== userOf(newValue))) {
            listener();
        }
    });
}
