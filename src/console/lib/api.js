/* One request to the gateway, and its JSON answer. */

import { part } from './dom.js';
import { noteQuota } from './quota.js';

/**
 * @typedef {object} User
 * @property {string} id
 * @property {string} email
 * @property {string} firstName
 * @property {string} lastName
 * @property {string[]} roles
 * @property {boolean} isActive
 * @property {boolean} emailVerified
 * @property {string} createdAt
 */

/** @typedef {User & {scopes: string[]}} Me */
/** @typedef {{message: string, data: any}} Answer */

const TIMEOUT_MS = 30000;

export class ApiError extends Error {
    /**
     * @param {string} message
     * @param {Response} [response]
     * @param {string[]} [details]
     */
    constructor(message, response = Response.error(), details = []) {
        const wait = Number(response.headers.get('Retry-After'));
        const challenge = response.headers.get('WWW-Authenticate') || '';

        super(message);
        this.status = response.status;
        this.tokenRefused = challenge.includes('invalid_token');
        this.details = wait > 0 ? [waitingTime(wait)] : details;
    }
}

/**
 * @param {number} seconds
 * @returns {string}
 */
function waitingTime(seconds) {
    const format = new Intl.RelativeTimeFormat('en');

    return `You can retry ${seconds < 90
        ? format.format(seconds, 'second')
        : format.format(Math.ceil(seconds / 60), 'minute')}.`;
}

/**
 * @param {string} path Starts with the API's name, as in "auth/login".
 * @returns {string}
 */
function urlOf(path) {
    const [api, ...route] = path.split('/');
    const mount = part(`meta[name="scrubbe-${api}"]`);

    return mount.getAttribute('content') + route.join('/');
}

/**
 * @param {string} method
 * @param {string} path
 * @param {object} [body]
 * @param {string} [accessToken]
 * @returns {Promise<Answer>} Rejects with an ApiError.
 */
export async function request(method, path, body, accessToken) {
    const timeout = new AbortController();

    setTimeout(() => timeout.abort(), TIMEOUT_MS);

    const response = await fetch(urlOf(path), {
        method,
        headers: {
            ...body && { 'Content-Type': 'application/json' },
            ...accessToken && { Authorization: `Bearer ${accessToken}` },
        },
        body: JSON.stringify(body),
        signal: timeout.signal,
    }).catch(() => {
        throw new ApiError('The server cannot be reached.');
    });

    // Routes that take a password report a stricter limit of their own.
    if (accessToken && method === 'GET') {
        noteQuota(response.headers);
    }

    const answer = await response.json().catch(() => ({}));

    if (!response.ok || !answer.success) {
        throw new ApiError(
            answer.message || `Unexpected answer (HTTP ${response.status}).`,
            response, answer.errors);
    }

    return answer;
}
