/* Passed and limited requests by day, as bars and as a table. */

import { DAY_MS, now } from '../lib/clock.js';
import { el } from '../lib/dom.js';
import { counted } from '../lib/format.js';
import { select } from '../lib/forms.js';
import { empty, table } from '../lib/parts.js';

/** @typedef {{date: string, passed: number, limited: number}} Day */

const PERIODS_IN_DAYS = [7, 30, 90];

/** It stays as the user goes from key to key. */
let chosenPeriod = 30;

/**
 * The API leaves out days without requests.
 * @param {Day[]} history
 * @param {number} count
 * @returns {Day[]} The last days, up to today in UTC.
 */
function lastDays(history, count) {
    const known = new Map(history.map(day => [day.date, day]));
    const today = Math.max(now(), ...history.map(day => Date.parse(day.date)));

    return Array.from({ length: count }, (_, index) => {
        const date = new Date(today - (count - 1 - index) * DAY_MS)
            .toISOString().slice(0, 10);

        return known.get(date) || { date, passed: 0, limited: 0 };
    });
}

/**
 * @param {Day} day
 * @param {boolean} [withYear]
 * @returns {string}
 */
function dateOf({ date }, withYear = false) {
    return new Date(date).toLocaleDateString(undefined, {
        timeZone: 'UTC',
        year: withYear ? 'numeric' : undefined,
        month: 'short',
        day: 'numeric',
    });
}

/**
 * @param {number} highest
 * @returns {number[]} Whole, round values from the top of the scale down to 0.
 */
function scaleFor(highest) {
    const unit = 10 ** Math.max(0, Math.floor(Math.log10(highest / 4)));
    const step =
        unit * [1, 2, 5, 10].find(factor => 4 * unit * factor >= highest);
    const steps = Math.ceil(highest / step);

    return Array.from({ length: steps + 1 }, (_, i) => (steps - i) * step);
}

/**
 * The policy forbids style attributes, but not the style property.
 * @param {'passed' | 'limited'} kind
 * @param {number} share Of the chart's height.
 * @returns {HTMLElement | false}
 */
function segment(kind, share) {
    const element = el(`span.${kind}`);

    element.style.height = `${100 * share}%`;
    return share > 0 && element;
}

/**
 * @param {Day[]} days
 * @returns {HTMLElement} A few of the dates, below their bars.
 */
function dateAxis(days) {
    const last = days.length - 1;
    const isLong = days.length > Math.max(...PERIODS_IN_DAYS);
    const marks = isLong ? [0, last] : [0, Math.floor(last / 2), last];

    return el('div.dates', {}, ...days.map(
        (day, i) => el('span', {}, marks.includes(i) && dateOf(day, isLong))));
}

/**
 * @param {string} label
 * @param {{passed: number, limited: number}} counts
 * @returns {HTMLElement[]}
 */
function readoutOf(label, { passed, limited }) {
    return [
        ...Object.entries({ passed, limited }).map(([kind, count]) =>
            el('p', {},
                el(`span.swatch.${kind}`),
                el('strong.figure', {}, count.toLocaleString()),
                el('span.muted', {}, ` ${kind}`))),
        el('p.muted', {}, label),
    ];
}

/**
 * Pointing at a day puts its figures in place of the totals.
 * @param {Day[]} days
 * @returns {HTMLElement[]}
 */
function chart(days) {
    const period = days.length === 1
        ? 'today'
        : `in the last ${counted(days.length, 'day')}`;
    const highest = Math.max(...days.map(day => day.passed + day.limited));

    if (highest === 0) {
        return [empty(`No requests ${period}.`)];
    }

    const scale = scaleFor(highest);
    const totals = readoutOf(period, {
        passed: days.reduce((sum, day) => sum + day.passed, 0),
        limited: days.reduce((sum, day) => sum + day.limited, 0),
    });
    const readout = el('div.readout', {}, ...totals);

    const bars = days.map(day => el('div.day', {
        mouseenter: () => readout.replaceChildren(
            ...readoutOf(`on ${dateOf(day, true)}`, day)),
    },
    segment('limited', day.limited / scale[0]),
    segment('passed', day.passed / scale[0])));

    const label = `Bar chart of requests ${period}. The table has the figures.`;

    return [
        readout,
        el('div.chart', { role: 'img', 'aria-label': label },
            el('div.scale', {}, ...scale.map(value =>
                el('span', {}, value.toLocaleString(
                    undefined, { notation: 'compact' })))),
            el('div.plot',
                { mouseleave: () => readout.replaceChildren(...totals) },
                el('div.lines', {}, ...scale.map(() => el('span'))),
                ...bars),
            dateAxis(days)),
        el('details.figures', {},
            el('summary', {}, 'Show the figures'),
            table('Requests by day', ['Day (UTC)', 'Passed', 'Limited'],
                days.map(day => [
                    dateOf(day, true),
                    day.passed.toLocaleString(),
                    day.limited.toLocaleString(),
                ]).reverse())),
    ];
}

/**
 * @param {Day[]} history
 * @param {number} keptDays Earlier days are unknown, and so never shown as 0.
 * @param {'h2' | 'h3'} level
 * @returns {HTMLElement}
 */
export function historyChart(history, keptDays, level) {
    const periods = [...PERIODS_IN_DAYS.filter(n => n < keptDays), keptDays];
    const body = el('div.stack');

    /** @param {string | number} days */
    const draw = days => {
        chosenPeriod = Math.min(Number(days), keptDays);
        body.replaceChildren(...chart(lastDays(history, chosenPeriod)));
    };

    draw(chosenPeriod);

    return el('div.stack', {},
        el('div.row.spread.inline', {},
            el(level, {}, 'Requests by day'),
            periods.length > 1 && select('Period', 'period',
                periods.map(days => [String(days), counted(days, 'day')]),
                { chosen: String(chosenPeriod), onChange: draw })),
        body);
}
