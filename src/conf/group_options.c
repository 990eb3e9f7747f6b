#include "conf/group_options.h"

#include "text/scan.h"

#define DAY        ((time_t) 24 * 60 * 60)
#define WINDOW_MAX (366 * DAY)

#define is(text, word) scrubbe_text_equal(text, scrubbe_literal(word))


int64_t
ngx_http_scrubbe_parse_limit(ngx_str_t text)
{
    int64_t limit = ngx_atoof(text.data, text.len);

    return limit <= SCRUBBE_LIMIT_MAX ? limit : -1;
}


int64_t
ngx_http_scrubbe_parse_amount(ngx_str_t text)
{
    int64_t amount = 0;

    text = scrubbe_text_trim(text);

    for (size_t i = 0; i < text.len; i++) {
        if (!scrubbe_is_digit(text.data[i])) {
            return -1;
        }

        amount =
            ngx_min(amount * 10 + (text.data[i] - '0'), SCRUBBE_LIMIT_MAX + 1);
    }

    return text.len > 0 ? amount : -1;
}


static bool
compile(ngx_conf_t *cf, ngx_str_t text, ngx_http_complex_value_t **value)
{
    ngx_http_compile_complex_value_t compiler = { .cf = cf, .value = &text };

    *value = ngx_palloc(cf->pool, sizeof(**value));
    compiler.complex_value = *value;

    return *value != NULL
           && ngx_http_compile_complex_value(&compiler) == NGX_OK;
}


static bool
refuse(ngx_conf_t *cf, const char *name, ngx_str_t value, const char *cure)
{
    ngx_conf_log_error(NGX_LOG_EMERG, cf, 0, "invalid \"%s=%V\": %s", name,
                       &value, cure);

    return false;
}


static bool
read_limit(ngx_conf_t *cf, ngx_str_t value, ngx_http_scrubbe_group_t *group)
{
    if (ngx_http_script_variables_count(&value) > 0) {
        return compile(cf, value, &group->limit_value);
    }

    group->limit = ngx_http_scrubbe_parse_limit(value);

    return group->limit > 0
           || refuse(cf, "limit", value,
                     "give a number of requests from 1 to " SCRUBBE_TEXT_OF(
                         SCRUBBE_LIMIT_MAX) ", or a variable");
}


static bool
read_window(ngx_conf_t *cf, ngx_str_t value, ngx_http_scrubbe_group_t *group)
{
    if (is(value, "day") || is(value, "month")) {
        group->calendar =
            is(value, "day") ? SCRUBBE_CALENDAR_DAY : SCRUBBE_CALENDAR_MONTH;
        group->window = is(value, "day") ? DAY : 31 * DAY;
        return true;
    }

    if (!scrubbe_is_digit(value.data[0])) {
        return refuse(cf, "window", value,
                      "give a time from 1s to 366d, such as 15m, or day or "
                      "month for the calendar's");
    }

    return scrubbe_option_time(cf, "window", value, 1, WINDOW_MAX,
                               &group->window);
}


static bool
read_by(ngx_conf_t *cf, ngx_str_t value, ngx_http_scrubbe_group_t *group)
{
    if (group->key_value != NULL) {
        return refuse(cf, "by", value, "give either key= or by=");
    }

    group->counts = is(value, "owner")     ? NGX_HTTP_SCRUBBE_COUNT_OWNER
                    : is(value, "address") ? NGX_HTTP_SCRUBBE_COUNT_ADDRESS
                                           : NGX_HTTP_SCRUBBE_COUNT_CALLER;

    return group->counts != NGX_HTTP_SCRUBBE_COUNT_CALLER || is(value, "caller")
           || refuse(cf, "by", value, "use caller, owner or address");
}


static bool
read_algorithm(ngx_conf_t *cf, ngx_str_t value, ngx_http_scrubbe_group_t *group)
{
    if (is(value, "gcra")) {
        group->algorithm = &scrubbe_gcra;
    }

    return is(value, "gcra") || is(value, "fixed")
           || refuse(cf, "algorithm", value, "use fixed or gcra");
}


static bool
read_burst(ngx_conf_t *cf, ngx_str_t value, ngx_http_scrubbe_group_t *group)
{
    if (group->algorithm != &scrubbe_gcra) {
        return refuse(cf, "burst", value, "it needs algorithm=gcra");
    }

    group->burst = ngx_http_scrubbe_parse_limit(value);

    return group->burst > 0
           || refuse(
               cf, "burst", value,
               "give a number from 1 to " SCRUBBE_TEXT_OF(SCRUBBE_LIMIT_MAX));
}


static bool
read_amount(ngx_conf_t *cf, const char *name, ngx_str_t value,
            ngx_http_complex_value_t **amount)
{
    if (ngx_http_script_variables_count(&value) == 0
        && ngx_http_scrubbe_parse_limit(value) < 0)
    {
        return refuse(cf, name, value,
                      "give a whole number from 0 to " SCRUBBE_TEXT_OF(
                          SCRUBBE_LIMIT_MAX) ", or a variable");
    }

    return compile(cf, value, amount);
}


/* Brute force protection counts tries, each of whom it is about. */
static bool
suits_group(ngx_conf_t *cf, const ngx_http_scrubbe_group_t *group,
            bool changes_counting)
{
    if (changes_counting
        && (group->counts == NGX_HTTP_SCRUBBE_COUNT_ACCOUNT
            || scrubbe_text_contains(group->name, scrubbe_literal("."))))
    {
        ngx_conf_log_error(
            NGX_LOG_EMERG, cf, 0,
            "limit group \"%V\" takes no by=, cost= or charge=", &group->name);
        return false;
    }

    return true;
}


bool
ngx_http_scrubbe_read_group_options(ngx_conf_t *cf,
                                    ngx_http_scrubbe_group_t *group)
{
    struct {
        ngx_str_t limit, window, key, by, algorithm, burst, cost, charge;
    } given = { 0 };
    const scrubbe_option_t options[] = {
        { "limit", &given.limit },
        { "window", &given.window },
        { "key", &given.key },
        { "by", &given.by },
        { "algorithm", &given.algorithm },
        { "burst", &given.burst },
        { "cost", &given.cost },
        { "charge", &given.charge },
        { NULL, NULL },
    };
    bool read =
        scrubbe_options_read(cf, options, 2)
        && suits_group(cf, group,
                       given.by.len + given.cost.len + given.charge.len > 0)
        && (!given.limit.len || read_limit(cf, given.limit, group))
        && (!given.window.len || read_window(cf, given.window, group))
        && (!given.key.len || compile(cf, given.key, &group->key_value))
        && (!given.by.len || read_by(cf, given.by, group))
        && (!given.algorithm.len || read_algorithm(cf, given.algorithm, group))
        && (!given.burst.len || read_burst(cf, given.burst, group))
        && (!given.cost.len
            || read_amount(cf, "cost", given.cost, &group->cost_value))
        && (!given.charge.len
            || read_amount(cf, "charge", given.charge, &group->charge_value));

    if (group->algorithm == &scrubbe_fixed_window
        && (group->calendar != SCRUBBE_NO_CALENDAR || group->cost_value != NULL
            || group->charge_value != NULL))
    {
        group->algorithm = &scrubbe_weighted_window;
    }

    return read;
}
