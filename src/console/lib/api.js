/* One request to the gateway, and its JSON answer. */

import { setClock } from './clock.js';
import { part } from './dom.js';
import { after } from './format.js';

/**
 * @typedef {object} User
 * @property {string} id
 * @property {string} email
 * @property {string} firstName
 * @property {string} lastName
 * @property {string[]} roles
 */

/** @typedef {User & {scopes: string[]}} Me */
/** @typedef {{message: string, data: any, headers: Headers}} Answer */

const TIMEOUT_MS = 30000;

export class ApiError extends Error {
    /**
     * @param {string} message
     * @param {Response} [response]
     * @param {string[]} [details]
     */
    constructor(message, response = Response.error(), details = []) {
        const challenge = response.headers.get('WWW-Authenticate') || '';

        super(message);
        this.status = response.status;
        this.tokenRefused = challenge.includes('invalid_token');
        this.details = details.filter(detail => !message.includes(detail));
        this.advice = whenToRetry(response);
    }
}

/**
 * A proxy's own 429 or 503 may name no time. The gateway's names none only
 * where no wait can help.
 * @param {Response} response
 * @returns {string} Empty unless waiting helps.
 */
function whenToRetry({ headers, status }) {
    const seconds = Number(headers.get('Retry-After'));

    if (seconds > 0) {
        return `You can retry ${after(seconds)}.`;
    }

    return status === 503 || (status === 429 && !headers.has('RateLimit-Limit'))
        ? 'You can retry in a moment.'
        : '';
}

/**
 * @param {unknown} error
 * @returns {ApiError}
 */
export function asApiError(error) {
    return error instanceof ApiError ? error : new ApiError(String(error));
}

/**
 * @param {unknown} error
 * @returns {string} In one line, for a notice.
 */
export function describe(error) {
    const { message, advice } = asApiError(error);

    return advice ? `${message.replace(/\.$/, '')}. ${advice}` : message;
}

/**
 * @param {string} path Starts with the API's name, as in "auth/login".
 * @returns {string}
 */
export function urlOf(path) {
    const [api, ...route] = path.split('/');
    const mount = part(`meta[name="scrubbe-${api}"]`);

    return mount.getAttribute('content') + route.join('/');
}

/**
 * @param {string} method
 * @param {string} path
 * @param {object} [body]
 * @param {{accessToken?: string, signal?: AbortSignal}} [options]
 * @returns {Promise<Answer>} Rejects with an ApiError.
 */
export async function request(method, path, body, options = {}) {
    const { accessToken, signal } = options;
    const ending = new AbortController();

    setTimeout(() => ending.abort(), TIMEOUT_MS);

    if (signal && signal.aborted) {
        ending.abort();
    } else if (signal) {
        signal.addEventListener('abort', () => ending.abort());
    }

    const response = await fetch(urlOf(path), {
        method,
        headers: {
            ...body && { 'Content-Type': 'application/json' },
            ...accessToken && { Authorization: `Bearer ${accessToken}` },
        },
        body: JSON.stringify(body),
        signal: ending.signal,
    }).catch(() => {
        throw new ApiError('The server cannot be reached.');
    });

    setClock(response.headers.get('Date'));

    const answer = await response.json().catch(() => ({}));

    if (!response.ok || !answer.success) {
        throw new ApiError(
            answer.message || `Unexpected answer (HTTP ${response.status}).`,
            response, answer.errors);
    }

    return { ...answer, headers: response.headers };
}
