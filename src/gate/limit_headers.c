#include "gate/limit_headers.h"
#include "gate/headers.h"

#include "text/rate_limit.h"

#define POLICY_LEN (sizeof(", ;w=") + (size_t) 2 * NGX_INT64_LEN)

#define PREFIX "RateLimit"

#define whole_seconds(ms) ngx_max(((ms) + 999) / 1000, 1)

#define never_fits(counter) (!scrubbe_counter_fits(counter, 0))


static bool
has_prefix(const ngx_table_elt_t *header)
{
    return header->hash != 0
           && scrubbe_text_starts_with_nocase(header->key,
                                              scrubbe_literal(PREFIX));
}


/* Reads our fields, or else the others. False if there are none. */
static bool
read_fields(ngx_http_request_t *r, bool own, scrubbe_allowance_t *allowance)
{
    ngx_http_scrubbe_headers_t headers =
        ngx_http_scrubbe_headers(&r->headers_out.headers);
    const ngx_table_elt_t *header;
    bool found = false;

    *allowance = SCRUBBE_ALLOWANCE_UNKNOWN;

    while ((header = ngx_http_scrubbe_next_header(&headers)) != NULL) {
        if (ngx_http_scrubbe_is_own_header(header) == own && has_prefix(header))
        {
            (void) scrubbe_rate_limit_read(header->key, header->value,
                                           allowance);
            found = true;
        }
    }

    return found;
}


static void
hide_fields(ngx_http_request_t *r, bool own)
{
    ngx_http_scrubbe_headers_t headers =
        ngx_http_scrubbe_headers(&r->headers_out.headers);
    scrubbe_allowance_t unused = SCRUBBE_ALLOWANCE_UNKNOWN;
    ngx_table_elt_t *header;

    while ((header = ngx_http_scrubbe_next_header(&headers)) != NULL) {
        if (ngx_http_scrubbe_is_own_header(header) == own
            && scrubbe_rate_limit_read(header->key, header->value, &unused))
        {
            header->hash = 0;
        }
    }
}


void
ngx_http_scrubbe_keep_tighter_limit_headers(ngx_http_request_t *r)
{
    scrubbe_allowance_t ours, theirs;

    if (read_fields(r, false, &theirs) && read_fields(r, true, &ours)) {
        hide_fields(r, scrubbe_allowance_is_tighter(theirs, ours));
    }
}


/* Its fields are then of another time, and perhaps of another caller. */
static bool
is_from_cache(const ngx_http_request_t *r)
{
#if (NGX_HTTP_CACHE)
    return r->cached;
#else
    return false;
#endif
}


/* It would tell anyone what others have done with the account. */
static bool
is_hidden(const ngx_http_scrubbe_quota_t *quota)
{
    return (quota->group & NGX_HTTP_SCRUBBE_BY_ACCOUNT)
           && !quota->counter->over;
}


/* In requests like this one, so that groups with different costs compare. */
static scrubbe_allowance_t
allowance_of(const scrubbe_counter_t *counter)
{
    return (scrubbe_allowance_t){ counter->cost > 1
                                      ? counter->remaining / counter->cost
                                      : counter->remaining,
                                  whole_seconds(counter->reset) };
}


static int64_t
wait_of(const scrubbe_counter_t *counter)
{
    return never_fits(counter) ? INT64_MAX : counter->retry;
}


/* After a refusal, the one that makes the client wait longest. Or NULL. */
static const ngx_http_scrubbe_quota_t *
tightest_quota(const ngx_http_scrubbe_state_t *state, bool limited)
{
    const ngx_http_scrubbe_quota_t *all = state->quotas.elts;
    const ngx_http_scrubbe_quota_t *tightest = NULL;

    for (ngx_uint_t i = 0; i < state->quotas.nelts; i++) {
        const scrubbe_counter_t *counter = all[i].counter;

        /* Nobody has to wait for a group that cannot refuse. */
        if (is_hidden(&all[i])
            || (limited && all[i].group != 0
                && !(all[i].group & state->enforced)))
        {
            continue;
        }

        if (tightest == NULL
            || (limited ? wait_of(counter) > wait_of(tightest->counter)
                        : scrubbe_allowance_is_tighter(
                            allowance_of(counter),
                            allowance_of(tightest->counter))))
        {
            tightest = &all[i];
        }
    }

    return tightest;
}


/* Clients of a plan whose limit= is 0 may rely on getting the usual 429. */
static bool
is_wait_in_vain(const scrubbe_counter_t *counter)
{
    return never_fits(counter)
           && (counter->algorithm != &scrubbe_fixed_window
               || counter->is_overridden);
}


bool
ngx_http_scrubbe_wait_is_in_vain(const ngx_http_scrubbe_state_t *state)
{
    const ngx_http_scrubbe_quota_t *quota = tightest_quota(state, true);

    return quota != NULL && is_wait_in_vain(quota->counter);
}


static ngx_str_t
write_number(u_char **p, int64_t number)
{
    u_char *start = *p;

    *p = scrubbe_write_number(start, number);

    return scrubbe_text(start, *p - start);
}


/* Draft 06 forbids two policies with one quota, even in different windows. */
static bool
is_listed(const ngx_array_t *quotas, const scrubbe_counter_t *counter,
          const scrubbe_counter_t *shown)
{
    const ngx_http_scrubbe_quota_t *all = quotas->elts;
    const scrubbe_counter_t *longest = NULL;

    if (counter->limit == shown->limit) {
        return counter == shown;
    }

    for (ngx_uint_t i = 0; i < quotas->nelts; i++) {
        if (all[i].counter->limit == counter->limit && !is_hidden(&all[i])
            && (longest == NULL || all[i].counter->window > longest->window))
        {
            longest = all[i].counter;
        }
    }

    return counter == longest;
}


static ngx_str_t
write_policy(u_char *start, const ngx_array_t *quotas,
             const scrubbe_counter_t *shown)
{
    const ngx_http_scrubbe_quota_t *all = quotas->elts;
    u_char *p = start;

    for (ngx_uint_t i = 0; i < quotas->nelts; i++) {
        if (is_listed(quotas, all[i].counter, shown)) {
            p = ngx_cpymem(p, ", ", p > start ? 2 : 0);
            p = scrubbe_write_number(p, all[i].counter->limit);
            p = ngx_cpymem(p, ";w=", 3);
            p = scrubbe_write_number(p, all[i].counter->window / 1000);
        }
    }

    return scrubbe_text(start, p - start);
}


bool
ngx_http_scrubbe_add_limit_headers(ngx_http_request_t *r,
                                   const ngx_http_scrubbe_state_t *state)
{
    bool limited = state->refusal == SCRUBBE_LIMITED;
    const ngx_http_scrubbe_quota_t *quota = tightest_quota(state, limited);
    const scrubbe_counter_t *counter = quota != NULL ? quota->counter : NULL;
    ngx_str_t limit, remaining, reset;
    scrubbe_allowance_t upstream;
    u_char *p;

    if (counter == NULL) {
        return true;
    }

    if (read_fields(r, false, &upstream)) {
        if (!limited && !is_from_cache(r)
            && scrubbe_allowance_is_tighter(upstream, allowance_of(counter)))
        {
            ngx_log_debug0(
                NGX_LOG_DEBUG_HTTP, r->connection->log, 0,
                "scrubbe keeps the upstream's tighter RateLimit headers");
            return true;
        }

        ngx_http_scrubbe_hide_headers(r, PREFIX);
    }

    p = ngx_pnalloc(r->pool, (size_t) 3 * NGX_INT64_LEN
                                 + state->quotas.nelts * POLICY_LEN);
    if (p == NULL) {
        return false;
    }

    limit = write_number(&p, counter->limit);
    remaining = write_number(&p, counter->remaining);

    /* Draft 06 has both headers name the same time. */
    reset = write_number(&p, whole_seconds(limited && !never_fits(counter)
                                               ? counter->retry
                                               : counter->reset));

    return ngx_http_scrubbe_add_header(r, "RateLimit-Limit", limit)
           && ngx_http_scrubbe_add_header(r, "RateLimit-Remaining", remaining)
           && ngx_http_scrubbe_add_header(r, "RateLimit-Reset", reset)
           && ngx_http_scrubbe_add_header(
               r, "RateLimit-Policy", write_policy(p, &state->quotas, counter))
           && (!limited || is_wait_in_vain(counter)
               || ngx_http_scrubbe_set_retry_after(r, reset));
}
