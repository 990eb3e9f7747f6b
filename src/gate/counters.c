#include "gate/counters.h"
#include "gate/values.h"

#include "conf/group_options.h"
#include "text/address.h"


const ngx_http_scrubbe_caller_t *
ngx_http_scrubbe_counted_caller(const ngx_http_scrubbe_check_t *check)
{
    const ngx_http_scrubbe_caller_t *caller = check->caller;

    /* A public location, reached from a protected one. */
    if (caller == NULL) {
        return check->state->caller;
    }

    /* Redis counts an undecided one only if it accepts it. */
    return caller->outcome == SCRUBBE_UNDECIDED
                   || !ngx_http_scrubbe_refuses(caller->outcome)
               ? caller
               : NULL;
}


bool
ngx_http_scrubbe_lacks_good_credential(const ngx_http_scrubbe_check_t *check)
{
    ngx_uint_t takes = check->rules->takes;

    if (check->caller == NULL) {
        return takes != 0 && !(takes & NGX_HTTP_SCRUBBE_TAKES_NONE);
    }

    return ngx_http_scrubbe_counted_caller(check) == NULL;
}


scrubbe_subject_t
ngx_http_scrubbe_caller_subject(const ngx_http_scrubbe_caller_t *caller)
{
    if (caller->method == NGX_HTTP_SCRUBBE_BY_KEY) {
        return (scrubbe_subject_t){ SCRUBBE_BY_KEY,
                                    scrubbe_key_id_text(&caller->key) };
    }

    return (scrubbe_subject_t){ SCRUBBE_BY_USER,
                                scrubbe_handle_text(&caller->session.user) };
}


/* Most costs come from the request alone, and so need no second round trip. */
bool
ngx_http_scrubbe_needs_identity(const ngx_http_scrubbe_check_t *check,
                                ngx_http_scrubbe_group_set_t groups)
{
    const ngx_http_scrubbe_groups_t *all = &check->state->conf->groups;

    if (groups & all->with_variables) {
        return true;
    }

    for (groups &= all->with_cost; groups != 0; groups &= groups - 1) {
        if (ngx_http_scrubbe_depends_on_caller(
                check->request,
                all->list[ngx_http_scrubbe_first_group(groups)].cost_value))
        {
            return true;
        }
    }

    return false;
}


static bool
find_subject(const ngx_http_scrubbe_check_t *check,
             const ngx_http_scrubbe_group_t *group, scrubbe_subject_t *subject)
{
    ngx_http_request_t *r = check->request;
    const ngx_http_scrubbe_caller_t *caller =
        ngx_http_scrubbe_counted_caller(check);

    /* Without a good credential, nobody uses up what a tenant's key names. */
    if (group->key_value != NULL
        && !ngx_http_scrubbe_lacks_good_credential(check)) {
        subject->kind = SCRUBBE_BY_VALUE;

        if (ngx_http_complex_value(r, group->key_value, &subject->text)
            != NGX_OK) {
            return false;
        }

        /* If empty keys shared a counter, one client could stop all logins. */
        if (subject->text.len > 0) {
            return true;
        }
    }

    if (group->counts == NGX_HTTP_SCRUBBE_COUNT_ACCOUNT) {
        *subject = (scrubbe_subject_t){ SCRUBBE_BY_VALUE, check->account };

    } else if (group->counts == NGX_HTTP_SCRUBBE_COUNT_ADDRESS || !caller) {
        u_char *address = ngx_pnalloc(r->pool, SCRUBBE_ADDRESS_MAX);

        if (address == NULL) {
            return false;
        }

        subject->kind = SCRUBBE_BY_ADDRESS;
        subject->text = scrubbe_text(
            address, scrubbe_address_name(r->connection->sockaddr, address));

    } else if (group->counts == NGX_HTTP_SCRUBBE_COUNT_OWNER
               && caller->method == NGX_HTTP_SCRUBBE_BY_KEY)
    {
        *subject =
            (scrubbe_subject_t){ SCRUBBE_BY_USER,
                                 scrubbe_handle_text(&caller->key.owner) };

    } else if (group->counts == NGX_HTTP_SCRUBBE_COUNT_SESSION) {
        *subject =
            (scrubbe_subject_t){ SCRUBBE_BY_VALUE,
                                 scrubbe_session_id_text(&caller->session) };

    } else if (caller->issuer.len > 0) {
        *subject =
            (scrubbe_subject_t){ SCRUBBE_BY_VALUE, caller->identity.user_id };

    } else {
        *subject = ngx_http_scrubbe_caller_subject(caller);
    }

    return true;
}


/* Negative where it is no such number. */
static int64_t
read_number(ngx_http_request_t *r, ngx_http_complex_value_t *value,
            int64_t (*parse)(ngx_str_t text))
{
    ngx_str_t text;

    return ngx_http_complex_value(r, value, &text) == NGX_OK ? parse(text) : -1;
}


bool
ngx_http_scrubbe_plan_counter(const ngx_http_scrubbe_check_t *check,
                              const ngx_http_scrubbe_group_t *group,
                              scrubbe_counter_t *counter)
{
    const ngx_http_scrubbe_caller_t *caller =
        ngx_http_scrubbe_counted_caller(check);
    scrubbe_subject_t subject;

    if (!find_subject(check, group, &subject)) {
        return false;
    }

    *counter = ngx_http_scrubbe_group_counter(group);
    counter->takes_override =
        ngx_http_scrubbe_override_for(group, subject.kind);

    /* Those of a caller who is yet to be confirmed come with Redis's answer. */
    if (caller != NULL && caller->outcome == SCRUBBE_OK) {
        scrubbe_counter_override(counter, caller->identity.limits,
                                 caller->identity.key_limits);
    }

    if (group->limit_value != NULL && !counter->is_overridden) {
        counter->limit = read_number(check->request, group->limit_value,
                                     ngx_http_scrubbe_parse_limit);
    }

    if (group->cost_value != NULL) {
        int64_t cost = read_number(check->request, group->cost_value,
                                   ngx_http_scrubbe_parse_amount);

        counter->cost = cost >= 0 ? cost : 1;
    }

    scrubbe_counter_set_subject(counter, subject);

    return true;
}


bool
ngx_http_scrubbe_make_counter(const ngx_http_scrubbe_check_t *check,
                              const scrubbe_store_t *store,
                              const ngx_http_scrubbe_group_t *group,
                              scrubbe_counter_t *counter)
{
    return ngx_http_scrubbe_plan_counter(check, group, counter)
           && scrubbe_store_name_counters(store, counter, 1);
}


/*
 * A browser may send the upstream's own password with every request. Counting
 * that by its cookie's user spares the others at its IP address.
 */
static const ngx_http_scrubbe_caller_t *
signed_cookie(const ngx_http_scrubbe_check_t *check)
{
    for (ngx_uint_t i = 0; i < check->fallback_count; i++) {
        const ngx_http_scrubbe_caller_t *caller = check->fallbacks[i];

        if (caller != NULL && caller->method == NGX_HTTP_SCRUBBE_BY_COOKIE
            && caller->session.id[0] != '\0')
        {
            return caller;
        }
    }

    return NULL;
}


bool
ngx_http_scrubbe_plan_failed_keys(const ngx_http_scrubbe_check_t *check,
                                  scrubbe_counter_t *counter)
{
    const ngx_http_scrubbe_caller_t *cookie = signed_cookie(check);

    if (!ngx_http_scrubbe_plan_counter(
            check, &check->state->conf->groups.failed_key, counter))
    {
        return false;
    }

    counter->peek = true;

    if (cookie != NULL) {
        scrubbe_counter_set_subject(counter,
                                    ngx_http_scrubbe_caller_subject(cookie));
    }

    return true;
}
