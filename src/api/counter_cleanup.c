#include "api/counter_cleanup.h"
#include "api/answer.h"
#include "api/steps.h"

#include "store/history.h"
#include "text/join.h"
#include "text/scan.h"


static bool
add_name(ngx_array_t *names, ngx_str_t name)
{
    ngx_str_t *place = ngx_array_push(names);

    if (place != NULL) {
        *place = name;
    }

    return place != NULL && name.data != NULL;
}


static bool
add_counter(const ngx_http_scrubbe_call_t *call, ngx_array_t *names,
            const ngx_http_scrubbe_group_t *group, scrubbe_subject_t subject)
{
    scrubbe_counter_t counter = ngx_http_scrubbe_group_counter(group);

    return scrubbe_store_name_counter(call->store, &counter, subject)
           && add_name(names, counter.name);
}


static bool
scan_variable(ngx_str_t *rest, const char *name)
{
    ngx_str_t after = *rest;
    bool braced = scrubbe_scan_literal(&after, "{");

    if (!scrubbe_scan_literal(&after, name)
        || (braced ? !scrubbe_scan_literal(&after, "}")
                   : after.len > 0
                         && (scrubbe_is_alphanumeric(after.data[0])
                             || after.data[0] == '_')))
    {
        return false;
    }

    *rest = after;

    return true;
}


/* Only a key= whose one variable is the user's id or email is theirs alone. */
static bool
add_own_key(const ngx_http_scrubbe_call_t *call, const scrubbe_user_t *user,
            ngx_array_t *names, const ngx_http_scrubbe_group_t *group)
{
    scrubbe_subject_t subject = { .kind = SCRUBBE_BY_VALUE };
    ngx_str_t parts[] = { ngx_null_string, user->id, group->key_value->value };
    ngx_str_t *rest = &parts[2];

    parts[0] = scrubbe_text_cut(rest, '$');

    if (scan_variable(rest, "scrubbe_email")) {
        /* All accounts without an email share that counter. */
        if (user->email.len == 0) {
            return true;
        }

        parts[1] = user->email;

    } else if (!scan_variable(rest, "scrubbe_user_id")
               && !scan_variable(rest, "scrubbe_claim_sub"))
    {
        return true;
    }

    return scrubbe_text_contains(*rest, scrubbe_literal("$"))
           || (scrubbe_join(names->pool, parts, scrubbe_array_size(parts), "",
                            &subject.text)
               && add_counter(call, names, group, subject));
}


static bool
add_users_names(const ngx_http_scrubbe_call_t *call, const scrubbe_user_t *user,
                ngx_array_t *names)
{
    const ngx_http_scrubbe_groups_t *groups = &call->conf->groups;
    scrubbe_subject_t subject = { SCRUBBE_BY_USER,
                                  scrubbe_handle_text(&user->handle) };

    for (ngx_uint_t i = 0; i < groups->count; i++) {
        const ngx_http_scrubbe_group_t *group = &groups->list[i];

        if (!add_counter(call, names, group, subject)
            || (group->key_value != NULL
                && !add_own_key(call, user, names, group)))
        {
            return false;
        }
    }

    return add_counter(call, names, &groups->usage, subject)
           && add_name(names, scrubbe_store_history_name(call->store, subject));
}


static void
clear(ngx_http_scrubbe_call_t *call, const scrubbe_user_t *user, bool all,
      ngx_http_scrubbe_step_pt next)
{
    const ngx_http_scrubbe_group_t *failed_login =
        &call->conf->groups
             .list[ngx_http_scrubbe_first_group(NGX_HTTP_SCRUBBE_FAILED_LOGIN)];
    scrubbe_subject_t email = { SCRUBBE_BY_VALUE, user->email };
    ngx_array_t *names =
        ngx_array_create(call->request->pool, 1, sizeof(ngx_str_t));

    if (names == NULL || (all && !add_users_names(call, user, names))
        || !add_counter(call, names, failed_login, email))
    {
        ngx_http_scrubbe_fail(call, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    scrubbe_store_clear_counters(ngx_http_scrubbe_on_success(call, next),
                                 names);
}


void
ngx_http_scrubbe_clear_failed_logins(ngx_http_scrubbe_call_t *call,
                                     const scrubbe_user_t *user,
                                     ngx_http_scrubbe_step_pt next)
{
    clear(call, user, false, next);
}


void
ngx_http_scrubbe_clear_counters(ngx_http_scrubbe_call_t *call,
                                const scrubbe_user_t *user,
                                ngx_http_scrubbe_step_pt next)
{
    clear(call, user, true, next);
}
