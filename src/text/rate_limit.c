#include "text/rate_limit.h"

#include "text/scan.h"

#define DIGITS_MAX 18

#define is_named(name, literal)                                                \
    scrubbe_text_equal_nocase(name, scrubbe_literal(literal))


bool
scrubbe_allowance_is_tighter(scrubbe_allowance_t a, scrubbe_allowance_t b)
{
    if (a.remaining < 0 || b.remaining < 0) {
        return a.remaining >= 0;
    }

    return a.remaining < b.remaining
           || (a.remaining == b.remaining && a.reset > b.reset);
}


static int64_t
leading_number(ngx_str_t text)
{
    int64_t number;

    return scrubbe_scan_number(&text, 1, DIGITS_MAX, &number) ? number : -1;
}


static void
read_parameters(ngx_str_t item, scrubbe_allowance_t *allowance)
{
    while (item.len > 0) {
        ngx_str_t value = scrubbe_text_trim(scrubbe_text_cut(&item, ';'));
        ngx_str_t name = scrubbe_text_cut(&value, '=');

        if (is_named(name, "r") || is_named(name, "remaining")) {
            allowance->remaining = leading_number(value);

        } else if (is_named(name, "t") || is_named(name, "reset")) {
            allowance->reset = leading_number(value);
        }
    }
}


/*
 * Draft 07 has one limit: limit=9, remaining=0, reset=30. Later drafts have a
 * list of them: "day";r=0;t=30, "hour";r=5;t=9.
 */
static void
read_combined(ngx_str_t value, scrubbe_allowance_t *allowance)
{
    while (value.len > 0) {
        scrubbe_allowance_t item = SCRUBBE_ALLOWANCE_UNKNOWN;

        read_parameters(scrubbe_text_cut(&value, ','), &item);

        if (item.remaining < 0) {
            allowance->reset = ngx_max(allowance->reset, item.reset);

        } else if (scrubbe_allowance_is_tighter(item, *allowance)) {
            allowance->remaining = item.remaining;
            allowance->reset = item.reset < 0 ? allowance->reset : item.reset;
        }
    }
}


bool
scrubbe_rate_limit_read(ngx_str_t name, ngx_str_t value,
                        scrubbe_allowance_t *allowance)
{
    if (is_named(name, "RateLimit-Remaining")) {
        allowance->remaining = leading_number(value);

    } else if (is_named(name, "RateLimit-Reset")) {
        allowance->reset = leading_number(value);

    } else if (is_named(name, "RateLimit")) {
        read_combined(value, allowance);

    } else {
        return is_named(name, "RateLimit-Limit")
               || is_named(name, "RateLimit-Policy");
    }

    return true;
}
