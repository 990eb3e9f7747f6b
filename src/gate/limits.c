#include "gate/limits.h"
#include "gate/counters.h"
#include "gate/headers.h"

#include "metrics/metrics.h"

#define first_of ngx_http_scrubbe_first_group


ngx_http_scrubbe_group_set_t
ngx_http_scrubbe_groups_due(const ngx_http_scrubbe_check_t *check)
{
    const ngx_http_scrubbe_caller_t *caller =
        ngx_http_scrubbe_counted_caller(check);
    const ngx_http_scrubbe_state_t *state = check->state;
    ngx_http_scrubbe_group_set_t groups = check->groups & ~check->waived;
    ngx_http_scrubbe_group_set_t due =
        groups & ~state->counted & ~check->answered;

    if (check->spares_caller && caller != NULL) {
        return 0;
    }

    /*
     * A request that one group refuses uses no quota of another. But too many
     * guesses refuse only its key, and another module may yet let it in.
     */
    if (check->caller != NULL && check->caller->outcome == SCRUBBE_LIMITED
        && !ngx_http_scrubbe_satisfies_any(check->request))
    {
        return 0;
    }

    if (state->refusal == SCRUBBE_LIMITED) {
        due &= ~state->skipped;

    } else if (state->over & groups) {
        return 0;
    }

    if (caller == NULL || caller->method != NGX_HTTP_SCRUBBE_BY_KEY) {
        due &= ~(ngx_http_scrubbe_group_set_t) NGX_HTTP_SCRUBBE_API_KEY;
    }

    if (check->account.len == 0) {
        due &= ~(ngx_http_scrubbe_group_set_t) NGX_HTTP_SCRUBBE_BY_ACCOUNT;
    }

    return due;
}


static void
report_bad_limit(ngx_http_scrubbe_check_t *check,
                 const ngx_http_scrubbe_group_t *group)
{
    ngx_log_t log = ngx_http_scrubbe_log(check->request);

    if (!ngx_http_scrubbe_lacks_good_credential(check)) {
        check->bad_limit = true;
        ngx_log_error(NGX_LOG_ERR, &log, 0,
                      "scrubbe: the limit \"%V\" of group \"%V\" is not a "
                      "number for this request: give its map a default",
                      &group->limit_value->value, &group->name);
    }
}


bool
ngx_http_scrubbe_plan_counts(ngx_http_scrubbe_check_t *check,
                             ngx_http_scrubbe_group_set_t groups)
{
    ngx_http_request_t *r = check->request;
    const ngx_http_scrubbe_groups_t *all =
        &ngx_http_scrubbe_main_conf(r)->groups;
    scrubbe_question_t *question = &check->question;
    bool may_be_guess = question->key != NULL && check->caller->key_is_short
                        && check->caller->confirmations == 0;
    size_t count =
        __builtin_popcountll(groups) + (check->reserve_due || may_be_guess);

    check->asked = 0;
    question->counters = ngx_palloc(r->pool, count * sizeof(scrubbe_counter_t));
    if (question->counters == NULL) {
        return false;
    }

    for (; groups != 0; groups &= groups - 1) {
        const ngx_http_scrubbe_group_t *group = &all->list[first_of(groups)];
        ngx_http_scrubbe_group_set_t bit =
            ngx_http_scrubbe_group_bit(first_of(groups));
        scrubbe_counter_t *counter =
            &question->counters[question->counter_count];

        if (!ngx_http_scrubbe_plan_counter(check, group, counter)) {
            return false;
        }

        if (counter->limit < 0) {
            report_bad_limit(check, group);
            check->answered |= bit;

        } else {
            counter->peek = check->peeks & bit;
            question->counter_count++;
            check->asked |= bit;
        }
    }

    /* The reserve is for tokens, so at most one of the two comes last. */
    if (may_be_guess) {
        return ngx_http_scrubbe_plan_failed_keys(
            check, &question->counters[question->counter_count++]);
    }

    return !check->reserve_due
           || ngx_http_scrubbe_plan_counter(
               check, &all->reserve,
               &question->counters[question->counter_count++]);
}


/* A group that was skipped may count later, and is still reported once. */
static bool
note_quota(ngx_http_scrubbe_state_t *state, ngx_http_scrubbe_group_set_t group,
           const scrubbe_counter_t *counter)
{
    ngx_array_t *quotas = &state->quotas;
    ngx_http_scrubbe_quota_t *all = quotas->elts;
    ngx_http_scrubbe_quota_t *quota;
    ngx_uint_t i = 0;

    while (i < quotas->nelts && all[i].group != group) {
        i++;
    }

    quota = i < quotas->nelts ? &all[i] : ngx_array_push(quotas);
    if (quota == NULL) {
        return false;
    }

    *quota = (ngx_http_scrubbe_quota_t){ group, counter };

    return true;
}


void
ngx_http_scrubbe_refuse_short_key(ngx_http_scrubbe_check_t *check,
                                  const scrubbe_counter_t *counter)
{
    ngx_log_debug2(NGX_LOG_DEBUG_HTTP, check->request->connection->log, 0,
                   "scrubbe limit failed_key: %L of %L, over:1", counter->count,
                   counter->limit);

    check->caller->outcome = SCRUBBE_LIMITED;
    check->caller->guesses = counter;
}


bool
ngx_http_scrubbe_report_guesses(const ngx_http_scrubbe_check_t *check)
{
    scrubbe_measure_excess(
        ngx_http_scrubbe_failed_key_label(&check->state->conf->groups), false);

    return note_quota(check->state, 0, check->caller->guesses);
}


ngx_http_scrubbe_outcome_t
ngx_http_scrubbe_record_usage_count(const ngx_http_scrubbe_check_t *check,
                                    const scrubbe_counter_t *counter)
{
    if (counter->over) {
        scrubbe_measure_excess(
            ngx_http_scrubbe_usage_label(&check->state->conf->groups),
            check->conf->dry_run);
    }

    if (!note_quota(check->state, 0, counter)) {
        return SCRUBBE_INTERNAL_ERROR;
    }

    return counter->over && !check->conf->dry_run ? SCRUBBE_LIMITED
                                                  : SCRUBBE_OK;
}


/* The route's own groups were skipped too, and count along with the reserve. */
static void
consider_reserve(ngx_http_scrubbe_check_t *check)
{
    const ngx_http_scrubbe_caller_t *caller = check->caller;
    ngx_http_scrubbe_group_set_t over = check->state->over & check->groups;

    if (over != 0 && (over & ~check->reserve_covers) == 0
        && !check->conf->dry_run && caller != NULL
        && caller->method != NGX_HTTP_SCRUBBE_BY_KEY
        && caller->outcome == SCRUBBE_OK)
    {
        check->waived = check->reserve_covers;
        check->reserve_due = true;
        check->answered = 0;
    }
}


bool
ngx_http_scrubbe_record_counts(ngx_http_scrubbe_check_t *check)
{
    ngx_http_scrubbe_state_t *state = check->state;
    const scrubbe_counter_t *counter = check->question.counters;
    ngx_uint_t in_sets = __builtin_popcountll(check->asked);
    bool refused = false;

    /* The key's own counters would show a guesser that it is a good one. */
    if (check->question.key != NULL && check->question.counter_count > in_sets
        && counter[in_sets].over)
    {
        ngx_http_scrubbe_refuse_short_key(check, &counter[in_sets]);
        return true;
    }

    for (ngx_http_scrubbe_group_set_t groups = check->asked; groups != 0;
         groups &= groups - 1, counter++)
    {
        ngx_http_scrubbe_group_set_t bit =
            ngx_http_scrubbe_group_bit(first_of(groups));

        ngx_log_debug4(NGX_LOG_DEBUG_HTTP, check->request->connection->log, 0,
                       "scrubbe limit \"%V\": %L of %L, over:%d",
                       &state->conf->groups.list[first_of(groups)].name,
                       counter->count, counter->limit, counter->over);

        if (counter->over) {
            state->over |= bit;
            refused = true;
        }

        if (!note_quota(state, bit, counter)) {
            return false;
        }
    }

    check->answered |= check->asked;

    if (check->reserve_due) {
        ngx_log_debug3(NGX_LOG_DEBUG_HTTP, check->request->connection->log, 0,
                       "scrubbe limit reserve: %L of %L, over:%d",
                       counter->count, counter->limit, counter->over);

        check->reserve_due = false;

        if (counter->over) {
            check->waived = 0;
            refused = true;
        }

    } else {
        consider_reserve(check);
    }

    *(refused ? &state->skipped : &state->counted) |=
        check->asked & ~check->peeks;

    return true;
}


bool
ngx_http_scrubbe_note_uncounted(ngx_http_scrubbe_check_t *check)
{
    const ngx_http_scrubbe_main_conf_t *conf = check->state->conf;
    ngx_http_scrubbe_group_set_t groups =
        ngx_http_scrubbe_groups_due(check) & conf->groups.with_charge;
    scrubbe_store_t namer = { .redis = conf->redis,
                              .pool = check->request->pool };

    for (; groups != 0; groups &= groups - 1) {
        ngx_http_scrubbe_charge_t *charge =
            ngx_palloc(namer.pool, sizeof(*charge));

        if (charge == NULL
            || !ngx_http_scrubbe_make_counter(
                check, &namer, &conf->groups.list[first_of(groups)],
                &charge->counter))
        {
            return false;
        }

        charge->group = first_of(groups);
        charge->earlier = check->state->uncounted;
        check->state->uncounted = charge;
    }

    return true;
}
