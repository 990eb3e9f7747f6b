#include "gate/limits.h"

#include "text/address.h"

/* The index of the first group in a set that is not empty. */
#define first_of(set) ((ngx_uint_t) __builtin_ctzll(set))


/* Whom the request is taken to come from; NULL if from nobody in particular. */
static const ngx_http_scrubbe_caller_t *
counted_caller(const ngx_http_scrubbe_check_t *check)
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


static bool
lacks_good_credential(const ngx_http_scrubbe_check_t *check)
{
    ngx_uint_t takes = check->rules->takes;

    if (check->caller == NULL) {
        return takes != 0 && !(takes & NGX_HTTP_SCRUBBE_TAKES_NONE);
    }

    return counted_caller(check) == NULL;
}


ngx_http_scrubbe_group_set_t
ngx_http_scrubbe_groups_due(const ngx_http_scrubbe_check_t *check)
{
    const ngx_http_scrubbe_caller_t *caller = counted_caller(check);
    ngx_http_scrubbe_group_set_t due =
        check->groups & ~check->state->counted & ~check->settled;

    if (caller == NULL || caller->method != NGX_HTTP_SCRUBBE_BY_KEY) {
        due &= ~(ngx_http_scrubbe_group_set_t) NGX_HTTP_SCRUBBE_API_KEY;
    }

    if (check->account.len == 0) {
        due &= ~(ngx_http_scrubbe_group_set_t) NGX_HTTP_SCRUBBE_BY_ACCOUNT;
    }

    return due;
}


static bool
find_subject(const ngx_http_scrubbe_check_t *check,
             const ngx_http_scrubbe_group_t *group,
             u_char address[SCRUBBE_ADDRESS_MAX], scrubbe_subject_t *subject)
{
    ngx_http_request_t *r = check->request;
    const ngx_http_scrubbe_caller_t *caller = counted_caller(check);

    /* Without a good credential, nobody uses up what a tenant's key names. */
    if (group->key_value != NULL && !lacks_good_credential(check)) {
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
        size_t len = scrubbe_address_name(r->connection->sockaddr, address);

        *subject = (scrubbe_subject_t){ SCRUBBE_BY_ADDRESS,
                                        scrubbe_text(address, len) };

    } else if (caller->method == NGX_HTTP_SCRUBBE_BY_KEY) {
        *subject = (scrubbe_subject_t){ SCRUBBE_BY_KEY,
                                        scrubbe_key_id_text(&caller->key) };

    } else if (caller->issuer.len > 0) {
        *subject =
            (scrubbe_subject_t){ SCRUBBE_BY_VALUE, caller->identity.user_id };

    } else {
        *subject = (scrubbe_subject_t){ SCRUBBE_BY_USER,
                                        scrubbe_text(caller->login.user.text,
                                                     SCRUBBE_HANDLE_LEN) };
    }

    return true;
}


/* Negative where the group's variable holds no number. */
static int64_t
find_limit(ngx_http_scrubbe_check_t *check,
           const ngx_http_scrubbe_group_t *group)
{
    ngx_http_request_t *r = check->request;
    ngx_str_t text;
    int64_t limit = -1;

    if (group->limit_value == NULL) {
        return group->limit;
    }

    if (ngx_http_complex_value(r, group->limit_value, &text) == NGX_OK) {
        limit = ngx_http_scrubbe_parse_limit(text);
    }

    if (limit < 0 && !lacks_good_credential(check)) {
        ngx_log_t log = ngx_http_scrubbe_log(r);

        check->bad_limit = true;
        ngx_log_error(NGX_LOG_ERR, &log, 0,
                      "scrubbe: the limit \"%V\" of group \"%V\" is not a "
                      "number for this request: give its map a default",
                      &group->limit_value->value, &group->name);
    }

    return limit;
}


bool
ngx_http_scrubbe_plan_counts(ngx_http_scrubbe_check_t *check,
                             ngx_http_scrubbe_group_set_t groups)
{
    ngx_http_request_t *r = check->request;
    const ngx_http_scrubbe_group_t *list =
        ngx_http_scrubbe_main_conf(r)->groups.list;
    scrubbe_check_t *question = &check->question;
    u_char address[SCRUBBE_ADDRESS_MAX];
    scrubbe_subject_t subject;

    check->asked = 0;
    question->counters = ngx_pcalloc(r->pool, __builtin_popcountll(groups)
                                                  * sizeof(scrubbe_counter_t));
    if (question->counters == NULL) {
        return false;
    }

    for (; groups != 0; groups &= groups - 1) {
        const ngx_http_scrubbe_group_t *group = &list[first_of(groups)];
        ngx_http_scrubbe_group_set_t bit =
            ngx_http_scrubbe_group_bit(first_of(groups));
        scrubbe_counter_t *counter =
            &question->counters[question->counter_count];

        counter->limit = find_limit(check, group);

        if (counter->limit < 0) {
            check->settled |= bit;
            continue;
        }

        if (!find_subject(check, group, address, &subject)) {
            return false;
        }

        counter->name =
            scrubbe_store_counter_name(check->store, group->name, subject);
        if (counter->name.data == NULL) {
            return false;
        }

        counter->window = (int64_t) group->window * 1000;
        counter->peek = check->peeks & bit;
        question->counter_count++;
        check->asked |= bit;
    }

    return true;
}


bool
ngx_http_scrubbe_record_counts(ngx_http_scrubbe_check_t *check)
{
    ngx_http_scrubbe_state_t *state = check->state;
    const scrubbe_counter_t *counter = check->question.counters;
    ngx_http_scrubbe_group_set_t groups = check->asked;

    check->settled |= groups;
    state->counted |= groups & ~check->peeks;

    for (; groups != 0; groups &= groups - 1, counter++) {
        ngx_http_scrubbe_group_set_t bit =
            ngx_http_scrubbe_group_bit(first_of(groups));
        ngx_http_scrubbe_quota_t *quota;

        if (counter->over) {
            state->over |= bit;

        } else if (bit & NGX_HTTP_SCRUBBE_BY_ACCOUNT) {
            /* It would tell anyone what others have done with the account. */
            continue;
        }

        quota = ngx_array_push(&state->quotas);
        if (quota == NULL) {
            return false;
        }

        quota->group = bit;
        quota->limit = counter->limit;
        quota->left.remaining = ngx_max(counter->limit - counter->count, 0);
        quota->left.reset = ngx_max((counter->reset + 999) / 1000, 1);
        quota->window = counter->window / 1000;
    }

    return true;
}
