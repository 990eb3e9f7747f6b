/*
 * A check's steps, in the order of this file:
 *
 *     ngx_http_scrubbe_check_run   finds the credential; waits for other checks
 *     begin                        tries other issuers, and imported keys
 *     ask_or_conclude              asks what is not yet known, or goes back
 *                                  to begin with another credential
 *     ask                          tries the leases, and then Redis
 *     on_answer                    takes that in, and goes back to begin
 *     conclude                     applies the rate limits and the rules
 *     finish                       resumes the request
 */

#include "gate/check.h"
#include "gate/caller.h"
#include "gate/counters.h"
#include "gate/credentials.h"
#include "gate/headers.h"
#include "gate/imported_keys.h"
#include "gate/issuers.h"
#include "gate/limits.h"
#include "gate/verdict.h"

#include "store/leases.h"

/* An internal redirect can follow a wait of any length, such as limit_req's. */
#define CONFIRMATION_LASTS 100

#define credential_word(caller)                                                \
    ((caller) == NULL                                 ? "no credential"        \
     : (caller)->method == NGX_HTTP_SCRUBBE_BY_KEY    ? "key"                  \
     : (caller)->method == NGX_HTTP_SCRUBBE_BY_COOKIE ? "cookie"               \
                                                      : "token")

static bool prepare_to_wait(ngx_http_request_t *r,
                            ngx_http_scrubbe_state_t *state);
static void begin_next_check(ngx_event_t *ev);
static void begin(void *data);
static void expire_confirmation(ngx_http_scrubbe_check_t *check);
static void ask_or_conclude(ngx_http_scrubbe_check_t *check);
static void ask_about_caller(ngx_http_scrubbe_check_t *check);
static void ask(ngx_http_scrubbe_check_t *check);
static void on_answer(void *data, scrubbe_store_status_t status);
static bool take_answer(ngx_http_scrubbe_check_t *check,
                        scrubbe_store_status_t status);
static bool accept_caller(ngx_http_scrubbe_check_t *check,
                          ngx_http_scrubbe_outcome_t outcome);
static ngx_http_scrubbe_outcome_t conclude(ngx_http_scrubbe_check_t *check);
static ngx_http_scrubbe_outcome_t
conclude_without_redis(ngx_http_scrubbe_check_t *check);
static void finish(ngx_http_scrubbe_check_t *check,
                   ngx_http_scrubbe_outcome_t outcome);


static bool
has_accepted_caller(const ngx_http_scrubbe_check_t *check)
{
    return check->caller != NULL
           && !ngx_http_scrubbe_refuses(check->caller->outcome);
}


static bool
is_unconfirmed(const ngx_http_scrubbe_caller_t *caller)
{
    return caller != NULL
           && (caller->outcome == SCRUBBE_UNDECIDED
               || caller->outcome == SCRUBBE_SIGNED_ONLY);
}


/* git and its like ask so before each request that has the key. */
static bool
awaits_challenge(const ngx_http_scrubbe_check_t *check)
{
    return check->caller == NULL && ngx_http_scrubbe_takes_basic(check)
           && !(check->rules->takes & NGX_HTTP_SCRUBBE_TAKES_NONE);
}


ngx_http_scrubbe_check_t *
ngx_http_scrubbe_check_create(ngx_http_request_t *r)
{
    ngx_http_scrubbe_state_t *state = ngx_http_scrubbe_state(r);
    ngx_http_scrubbe_check_t *check = ngx_pcalloc(r->pool, sizeof(*check));

    if (state == NULL || check == NULL) {
        return NULL;
    }

    check->request = r;
    check->state = state;
    check->conf = ngx_http_scrubbe_loc_conf(r);
    check->credential_conf = check->conf;
    check->rules = &check->conf->rules;
    check->takes_cookie = check->conf->session != NULL;
    check->groups = check->conf->limits.groups;
    ngx_http_set_ctx(r, check, ngx_http_scrubbe_module);

    return check;
}


ngx_http_scrubbe_check_t *
ngx_http_scrubbe_current_check(ngx_http_request_t *r)
{
    ngx_http_scrubbe_check_t *check =
        ngx_http_get_module_ctx(r, ngx_http_scrubbe_module);

    /* "rewrite" changes the location and leaves the context. */
    return check != NULL && check->conf == ngx_http_scrubbe_loc_conf(r) ? check
                                                                        : NULL;
}


ngx_http_scrubbe_caller_t *
ngx_http_scrubbe_accepted_caller(ngx_http_request_t *r)
{
    const ngx_http_scrubbe_check_t *check = ngx_http_scrubbe_current_check(r);
    const ngx_http_scrubbe_state_t *state;

    if (check != NULL && has_accepted_caller(check)) {
        return check->caller;
    }

    state = ngx_http_scrubbe_find_state(r);

    return state != NULL ? state->caller : NULL;
}


void
ngx_http_scrubbe_prepare_recheck(ngx_http_scrubbe_check_t *check)
{
    check->caller->outcome = SCRUBBE_UNDECIDED;
    check->groups = 0;
    check->fallback_count = 0;
}


bool
ngx_http_scrubbe_check_run(ngx_http_scrubbe_check_t *check)
{
    ngx_http_request_t *r = check->request;
    ngx_http_scrubbe_state_t *state = check->state;
    bool first = ngx_queue_empty(&state->checks);

    if ((!first && !prepare_to_wait(r, state))
        || (check->caller == NULL && !ngx_http_scrubbe_choose_caller(check)))
    {
        check->outcome = SCRUBBE_INTERNAL_ERROR;
        return true;
    }

    /* It is counted only where another module may let it in. */
    if (awaits_challenge(check) && !ngx_http_scrubbe_satisfies_any(r)) {
        check->groups = 0;
    }

    ngx_log_debug3(
        NGX_LOG_DEBUG_HTTP, r->connection->log, 0,
        "scrubbe check: %s, %s, waits:%d", credential_word(check->caller),
        ngx_http_scrubbe_outcome_word(check->caller ? check->caller->outcome
                                                    : SCRUBBE_ANONYMOUS),
        !first);

    check->outcome = SCRUBBE_UNDECIDED;
    check->answered = 0;
    check->uncounted = false;
    ngx_queue_insert_tail(&state->checks, &check->queue);

    if (first) {
        begin(check);
    }

    check->suspended = check->outcome == SCRUBBE_UNDECIDED;

    return !check->suspended;
}


static bool
prepare_to_wait(ngx_http_request_t *r, ngx_http_scrubbe_state_t *state)
{
    if (state->next_check == NULL) {
        state->next_check = ngx_pcalloc(r->pool, sizeof(ngx_event_t));
        if (state->next_check == NULL) {
            return false;
        }

        state->next_check->handler = begin_next_check;
        state->next_check->data = state;
        state->next_check->log = r->connection->log;
    }

    return true;
}


static void
begin_next_check(ngx_event_t *ev)
{
    ngx_http_scrubbe_state_t *state = ev->data;

    begin(ngx_queue_data(ngx_queue_head(&state->checks),
                         ngx_http_scrubbe_check_t, queue));
}


static void
begin(void *data)
{
    ngx_http_scrubbe_check_t *check = data;
    ngx_int_t rc = NGX_OK;

    if (check->caller != NULL
        && check->caller->method == NGX_HTTP_SCRUBBE_BY_BEARER)
    {
        rc = ngx_http_scrubbe_try_other_issuers(check, begin);
    }

    if (rc == NGX_OK) {
        rc = ngx_http_scrubbe_try_imported_keys(check, begin);
    }

    if (rc == NGX_OK) {
        expire_confirmation(check);
        ask_or_conclude(check);

    } else if (rc == NGX_ERROR) {
        finish(check, SCRUBBE_INTERNAL_ERROR);
    }
}


/* For a location's first look at a caller whom an earlier one accepted. */
static void
expire_confirmation(ngx_http_scrubbe_check_t *check)
{
    ngx_http_scrubbe_caller_t *caller = check->caller;

    if (check->store == NULL && check->request == check->request->main
        && ngx_http_scrubbe_is_revocable(caller)
        && ngx_current_msec - caller->confirmed_at > CONFIRMATION_LASTS)
    {
        ngx_log_debug0(NGX_LOG_DEBUG_HTTP, check->request->connection->log, 0,
                       "scrubbe caller was confirmed too long ago");

        caller->outcome = SCRUBBE_UNDECIDED;
    }
}


/*
 * Mostly Redis is asked once. It is asked again to count a credential that it
 * refused against the IP address, to count in groups whose variables may need
 * the identity that it has just given, and to draw on the reserve.
 */
static void
ask_or_conclude(ngx_http_scrubbe_check_t *check)
{
    bool identifying = is_unconfirmed(check->caller);
    ngx_http_scrubbe_group_set_t groups = ngx_http_scrubbe_groups_due(check);

    if (ngx_http_scrubbe_fall_back(check)) {
        begin(check);
        return;
    }

    if (!identifying && groups == 0 && !check->reserve_due) {
        finish(check, conclude(check));
        return;
    }

    if (check->state->redis_failed || check->uncounted) {
        finish(check, conclude_without_redis(check));
        return;
    }

    ngx_memzero(&check->question, sizeof(check->question));

    if (identifying) {
        ask_about_caller(check);

        if (ngx_http_scrubbe_needs_identity(check, groups)) {
            groups = 0;
        }
    }

    if (ngx_http_scrubbe_plan_counts(check, groups)) {
        ask(check);
    } else {
        finish(check, SCRUBBE_INTERNAL_ERROR);
    }
}


static void
ask_about_caller(ngx_http_scrubbe_check_t *check)
{
    scrubbe_question_t *question = &check->question;
    ngx_http_scrubbe_caller_t *caller = check->caller;

    question->identity = &caller->identity;

    if (caller->method == NGX_HTTP_SCRUBBE_BY_KEY) {
        question->key = &caller->key;
        question->key_hash = &caller->key_hash;
        question->client = check->request->connection->sockaddr;

    } else {
        question->session = &caller->session;
    }
}


static void
ask(ngx_http_scrubbe_check_t *check)
{
    ngx_http_request_t *r = check->request;
    scrubbe_question_t *question = &check->question;

    /* Noting a cookie's use takes Redis in any case. */
    question->takes_leases =
        check->takes_leases
        && !(check->caller != NULL && check->caller->use_due);

    if (scrubbe_leases_answer(r->pool, question)) {
        ngx_log_debug2(NGX_LOG_DEBUG_HTTP, r->connection->log, 0,
                       "scrubbe check has leases: credential:%d counters:%ui",
                       question->identity != NULL, question->counter_count);

        check->state->used_leases = true;
        on_answer(check, SCRUBBE_STORE_OK);
        return;
    }

    if (check->store == NULL) {
        check->store = scrubbe_store_create(check->state->conf->redis, r->pool,
                                            on_answer, check);
    }

    if (check->store == NULL
        || !scrubbe_store_name_counters(check->store, question->counters,
                                        question->counter_count))
    {
        finish(check, SCRUBBE_INTERNAL_ERROR);
        return;
    }

    ngx_log_debug2(NGX_LOG_DEBUG_HTTP, r->connection->log, 0,
                   "scrubbe check asks Redis: credential:%d counters:%ui",
                   question->identity != NULL, question->counter_count);

    check->state->asked_redis = true;
    scrubbe_store_ask(check->store, question);
}


static void
on_answer(void *data, scrubbe_store_status_t status)
{
    ngx_http_scrubbe_check_t *check = data;

    /* Redis is not away, so allow_signed does not apply. */
    if (status == SCRUBBE_STORE_UNREADABLE) {
        finish(check, SCRUBBE_REDIS_UNAVAILABLE);

    } else if (take_answer(check, status)) {
        begin(check);

    } else {
        finish(check, SCRUBBE_INTERNAL_ERROR);
    }
}


/* False for lack of memory. */
static bool
take_answer(ngx_http_scrubbe_check_t *check, scrubbe_store_status_t status)
{
    if (status == SCRUBBE_STORE_UNAVAILABLE) {
        check->state->redis_failed = true;
        return true;
    }

    if (status != SCRUBBE_STORE_OK && status != SCRUBBE_STORE_UNCOUNTED) {
        check->caller->outcome = ngx_http_scrubbe_credential_outcome(status);
        return true;
    }

    check->uncounted = status == SCRUBBE_STORE_UNCOUNTED;

    return (!is_unconfirmed(check->caller) || accept_caller(check, SCRUBBE_OK))
           && (check->uncounted || ngx_http_scrubbe_record_counts(check));
}


static bool
accept_caller(ngx_http_scrubbe_check_t *check,
              ngx_http_scrubbe_outcome_t outcome)
{
    if (!ngx_http_scrubbe_grant_scopes(check->request, check->caller)) {
        return false;
    }

    ngx_log_debug2(NGX_LOG_DEBUG_HTTP, check->request->connection->log, 0,
                   "scrubbe caller accepted: user \"%V\", roles \"%V\"",
                   &check->caller->identity.user_id,
                   &check->caller->identity.roles);

    check->caller->outcome = outcome;
    check->caller->confirmed_at = ngx_current_msec;
    check->caller->confirmations++;

    if (check->caller->use_due && outcome == SCRUBBE_OK) {
        check->caller->use_due = false;
        scrubbe_store_session_used(check->store, &check->caller->session);
    }

    return true;
}


static ngx_http_scrubbe_outcome_t
conclude(ngx_http_scrubbe_check_t *check)
{
    ngx_http_scrubbe_outcome_t outcome = ngx_http_scrubbe_verdict(
        check->request, check->rules, check->caller, &check->needed);
    ngx_http_scrubbe_group_set_t groups = check->groups & ~check->waived;
    bool over = check->state->over & groups;

    ngx_log_debug3(NGX_LOG_DEBUG_HTTP, check->request->connection->log, 0,
                   "scrubbe rules say: %s, over a limit:%d, dry run:%i",
                   ngx_http_scrubbe_outcome_word(outcome), over,
                   check->conf->dry_run);

    /* The operator's page for a 429 is not refused for the same reason. */
    if (check->state->refusal == SCRUBBE_LIMITED) {
        over = false;
    }

    if (!check->conf->dry_run) {
        check->state->enforced |= groups;
    }

    if (over && !check->conf->dry_run) {
        check->challenge_is_final = awaits_challenge(check);
        return check->challenge_is_final ? outcome : SCRUBBE_LIMITED;
    }

    /* It is no JWT, so the issuers wait for nothing and only log why. */
    if (outcome == SCRUBBE_KEY_INVALID && ngx_http_scrubbe_blame_token(check)) {
        (void) ngx_http_scrubbe_try_other_issuers(check, begin);
        return SCRUBBE_TOKEN_INVALID;
    }

    if (ngx_http_scrubbe_refuses(outcome)) {
        return outcome;
    }

    if (check->bad_limit && !check->conf->dry_run) {
        return SCRUBBE_BAD_LIMIT;
    }

    return over ? SCRUBBE_LIMITED_DRY_RUN : outcome;
}


static ngx_http_scrubbe_outcome_t
conclude_without_redis(ngx_http_scrubbe_check_t *check)
{
    ngx_http_scrubbe_caller_t *caller = check->caller;
    ngx_http_scrubbe_outcome_t outcome;

    /* A cookie lasts for days, so only Redis's word will do for it. */
    bool trusted = check->allow_signed && caller != NULL
                   && (caller->method == NGX_HTTP_SCRUBBE_BY_BEARER
                       || (caller->method == NGX_HTTP_SCRUBBE_BY_COOKIE
                           && caller->outcome == SCRUBBE_OK));

    ngx_log_debug1(NGX_LOG_DEBUG_HTTP, check->request->connection->log, 0,
                   "scrubbe check without Redis: signature suffices:%d",
                   trusted);

    check->uncounted = true;

    if (is_unconfirmed(caller)) {
        if (!trusted) {
            return SCRUBBE_REDIS_UNAVAILABLE;
        }

        /* What Redis has said before is newer than the token's claims. */
        if ((caller->confirmations == 0
             && !ngx_http_scrubbe_identify_by_claims(check->request, caller))
            || !accept_caller(check, SCRUBBE_SIGNED_ONLY))
        {
            return SCRUBBE_INTERNAL_ERROR;
        }
    }

    if ((trusted || check->conf->dry_run)
        && !ngx_http_scrubbe_note_uncounted(check))
    {
        return SCRUBBE_INTERNAL_ERROR;
    }

    /* A credential that is bad on its face is so whatever Redis would say. */
    outcome = conclude(check);

    if (trusted && outcome == SCRUBBE_OK && caller->issuer.len == 0) {
        return SCRUBBE_SIGNED_ONLY;
    }

    return ngx_http_scrubbe_refuses(outcome) || trusted || check->conf->dry_run
               ? outcome
               : SCRUBBE_REDIS_UNAVAILABLE;
}


static void
finish(ngx_http_scrubbe_check_t *check, ngx_http_scrubbe_outcome_t outcome)
{
    ngx_http_scrubbe_state_t *state = check->state;
    bool is_main = check->request == check->request->main;

    ngx_log_debug1(NGX_LOG_DEBUG_HTTP, check->request->connection->log, 0,
                   "scrubbe check outcome: %s",
                   ngx_http_scrubbe_outcome_word(outcome));

    check->outcome = outcome;

    if (check->caller != NULL) {
        state->last_tried = check->caller;
    }

    /* A subrequest may take another credential than its request did. */
    if (has_accepted_caller(check) && (is_main || state->caller == NULL)) {
        state->caller = check->caller;

    } else if (state->caller == check->caller && !has_accepted_caller(check)) {
        state->caller = NULL;
    }

    if (is_main) {
        state->outcome = outcome;
        state->last_rules = check->rules;

    } else if (state->outcome == SCRUBBE_UNDECIDED
               && !ngx_http_scrubbe_refuses(outcome))
    {
        state->outcome = outcome;
    }

    ngx_queue_remove(&check->queue);

    if (!ngx_queue_empty(&state->checks)) {
        ngx_post_event(state->next_check, &ngx_posted_events);
    }

    if (check->suspended) {
        check->suspended = false;
        ngx_http_scrubbe_resume(check->request, check->handler, check->data);
    }
}
