/* Numbers, times and names, as people read them. */

import { now } from './clock.js';

/** @type {[string, number][]} With their seconds, the longest first. */
const UNITS = [['day', 86400], ['hour', 3600], ['minute', 60], ['second', 1]];

/**
 * @param {number} count
 * @param {string} noun In the singular.
 * @returns {string}
 */
export function counted(count, noun) {
    return `${count.toLocaleString()} ${noun}${count === 1 ? '' : 's'}`;
}

/**
 * @param {number} seconds
 * @returns {string} As in "per minute" or "per 15 minutes".
 */
export function per(seconds) {
    const [unit, size] = UNITS.find(entry => seconds % entry[1] === 0);

    return `per ${seconds === size ? unit : counted(seconds / size, unit)}`;
}

/**
 * A long wait has its end too, which stays true while the page is open.
 * @param {number} seconds
 * @returns {string} As in "in 12 minutes, at 9:30 AM".
 */
export function after(seconds) {
    const [unit, size] =
        UNITS.find(entry => seconds >= 1.5 * entry[1]) || ['second', 1];
    const wait = `in ${counted(Math.round(seconds / size), unit)}`;

    if (unit === 'second') {
        return wait;
    }

    // Up to the minute, less the clock's error, so that it is not too early.
    const end = new Date(now() + seconds * 1000 + 55000);

    return unit === 'day'
        ? `${wait}, on ${end.toLocaleDateString(
            undefined, { month: 'short', day: 'numeric' })}`
        : `${wait}, at ${end.toLocaleTimeString(
            undefined, { timeStyle: 'short' })}`;
}

/**
 * @param {{firstName: string, lastName: string}} person
 * @returns {string} Empty if they gave none.
 */
export function fullName({ firstName, lastName }) {
    return [firstName, lastName].filter(Boolean).join(' ');
}

/**
 * @param {...string} words
 * @returns {string} A command in which a POSIX shell reads just those words.
 */
export function shellLine(...words) {
    return words
        .map(word => /^[\w@%+=:,./-]+$/.test(word)
            ? word
            : `'${word.replace(/'/g, "'\\''")}'`)
        .join(' ');
}
