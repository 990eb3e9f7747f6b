#include "text/times.h"

#include "text/scan.h"

#define SECOND INT64_C(1000)
#define MINUTE (60 * SECOND)
#define HOUR   (60 * MINUTE)

/* The years 0000 to 9999: all that four digits can show. */
#define EARLIEST INT64_C(-62167219200000)
#define LATEST   INT64_C(253402300799999)

static const char bad_form[] =
    "must be a date (2031-01-31) or a time with a zone (2031-01-31T12:00:00Z)";
static const char no_zone[] =
    "has no time zone: add Z for UTC, or an offset such as +01:00";
static const char no_such_time[] = "is a date or time that does not exist";


static bool
scan_field(ngx_str_t *rest, int64_t *value)
{
    return scrubbe_scan_number(rest, 2, 2, value);
}


static const char *
add_date(ngx_str_t *rest, int64_t *ms)
{
    int64_t year, month, day;
    struct tm tm = { 0 };

    if (!scrubbe_scan_number(rest, 4, 4, &year)
        || !scrubbe_scan_literal(rest, "-") || !scan_field(rest, &month)
        || !scrubbe_scan_literal(rest, "-") || !scan_field(rest, &day))
    {
        return bad_form;
    }

    tm.tm_year = (int) year - 1900;
    tm.tm_mon = (int) month - 1;
    tm.tm_mday = (int) day;

    *ms += timegm(&tm) * SECOND;

    /* timegm() has moved a day such as 30 February into the next month. */
    return tm.tm_mon == month - 1 && tm.tm_mday == day ? NULL : no_such_time;
}


/* Digits past the milliseconds are dropped. */
static bool
add_fraction(ngx_str_t *rest, int64_t *ms)
{
    int64_t digit, weight = SECOND;
    size_t before = rest->len;

    while (scrubbe_scan_number(rest, 1, 1, &digit)) {
        weight /= 10;
        *ms += digit * weight;
    }

    return rest->len < before;
}


static const char *
add_clock(ngx_str_t *rest, int64_t *ms)
{
    int64_t hour, minute, second = 0;

    if (!scrubbe_scan_one_of(rest, "Tt ") || !scan_field(rest, &hour)
        || !scrubbe_scan_literal(rest, ":") || !scan_field(rest, &minute))
    {
        return bad_form;
    }

    if (scrubbe_scan_literal(rest, ":")
        && (!scan_field(rest, &second)
            || (scrubbe_scan_literal(rest, ".") && !add_fraction(rest, ms))))
    {
        return bad_form;
    }

    *ms += hour * HOUR + minute * MINUTE + second * SECOND;

    /* The 60th second is a leap second. */
    return hour < 24 && minute < 60 && second <= 60 ? NULL : no_such_time;
}


/* Besides +01:00, takes +0100 and +01, which databases write. */
static const char *
subtract_zone(ngx_str_t zone, int64_t *ms)
{
    int64_t sign, hours, minutes = 0;

    if (zone.len == 0) {
        return no_zone;
    }

    if (scrubbe_text_equal_nocase(zone, scrubbe_literal("Z"))) {
        return NULL;
    }

    sign = zone.data[0] == '-' ? -1 : 1;

    if (!scrubbe_scan_one_of(&zone, "+-") || !scan_field(&zone, &hours)) {
        return bad_form;
    }

    if (zone.len > 0) {
        (void) scrubbe_scan_literal(&zone, ":");

        if (!scan_field(&zone, &minutes) || zone.len > 0) {
            return bad_form;
        }
    }

    *ms -= sign * (hours * HOUR + minutes * MINUTE);

    return hours < 24 && minutes < 60 ? NULL : no_such_time;
}


const char *
scrubbe_time_parse(ngx_str_t text, int64_t *ms)
{
    int64_t sum = 0;
    ngx_str_t rest = scrubbe_text_trim(text);
    const char *problem = add_date(&rest, &sum);

    if (problem == NULL && rest.len > 0) {
        problem = add_clock(&rest, &sum);

        if (problem == NULL) {
            problem = subtract_zone(rest, &sum);
        }
    }

    if (problem != NULL) {
        return problem;
    }

    if (sum < EARLIEST || sum > LATEST) {
        return "must lie in the years 0000 to 9999, in UTC";
    }

    *ms = sum;

    return NULL;
}


static u_char *
put_field(u_char *out, int value, size_t digits, u_char separator)
{
    for (size_t i = digits; i > 0; i--) {
        out[i - 1] = (u_char) ('0' + value % 10);
        value /= 10;
    }

    out[digits] = separator;

    return out + digits + 1;
}


void
scrubbe_time_format(int64_t ms, u_char out[SCRUBBE_TIME_LEN])
{
    struct tm tm = { 0 };
    int64_t clamped = ngx_min(ngx_max(ms, EARLIEST), LATEST);
    int64_t fraction = (clamped - EARLIEST) % SECOND;
    time_t seconds = (time_t) ((clamped - fraction) / SECOND);
    u_char *p = out;

    (void) gmtime_r(&seconds, &tm);

    p = put_field(p, tm.tm_year + 1900, 4, '-');
    p = put_field(p, tm.tm_mon + 1, 2, '-');
    p = put_field(p, tm.tm_mday, 2, 'T');
    p = put_field(p, tm.tm_hour, 2, ':');
    p = put_field(p, tm.tm_min, 2, ':');
    p = put_field(p, tm.tm_sec, 2, '.');
    (void) put_field(p, (int) fraction, 3, 'Z');
}
