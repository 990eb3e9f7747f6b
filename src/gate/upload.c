#include "gate/upload.h"
#include "gate/identity.h"
#include "gate/refusal.h"
#include "gate/verdict.h"

typedef struct ngx_http_scrubbe_upload_s {
    ngx_http_scrubbe_check_t *check;
    ngx_chain_t *held; /* the end of the body */
    bool released;

    /* Each location may have taken another credential. */
    ngx_http_scrubbe_caller_t *next_caller;

    /* As the first checks left them. */
    ngx_http_scrubbe_caller_t *caller;
    ngx_http_scrubbe_outcome_t outcome;
    const ngx_http_scrubbe_rules_t *last_rules;
} upload_t;

static const ngx_http_scrubbe_rules_t any_caller = {
    .takes = NGX_HTTP_SCRUBBE_TAKES_BOTH
};

static ngx_http_request_body_filter_pt next_body_filter;

static ngx_int_t body_filter(ngx_http_request_t *r, ngx_chain_t *in);
static bool hold_body(ngx_http_request_t *r, ngx_http_scrubbe_state_t *state,
                      ngx_chain_t *in);
static bool recheck_callers(upload_t *upload);
static void on_checked(void *data);
static ngx_int_t release_body(ngx_http_request_t *r,
                              ngx_http_scrubbe_state_t *state);
static ngx_http_scrubbe_outcome_t
review_admissions(ngx_http_request_t *r, ngx_http_scrubbe_check_t *check);


void
ngx_http_scrubbe_note_admission(ngx_http_scrubbe_check_t *check)
{
    ngx_http_scrubbe_check_t *earlier = check->state->admissions;

    while (earlier != NULL && earlier != check) {
        earlier = earlier->earlier_admission;
    }

    if (earlier == NULL && check->caller != NULL) {
        check->earlier_admission = check->state->admissions;
        check->state->admissions = check;
    }
}


void
ngx_http_scrubbe_add_upload_filter(void)
{
    next_body_filter = ngx_http_top_request_body_filter;
    ngx_http_top_request_body_filter = body_filter;
}


static bool
ends_body(const ngx_chain_t *in)
{
    while (in != NULL && !in->buf->last_buf) {
        in = in->next;
    }

    return in != NULL;
}


static bool
is_stale(const ngx_http_scrubbe_caller_t *caller)
{
    return ngx_http_scrubbe_is_revocable(caller)
           && caller->confirmed_at != ngx_current_msec;
}


/* An unbuffered request has reached the upstream already. */
static bool
needs_second_check(ngx_http_request_t *r, const ngx_http_scrubbe_state_t *state)
{
    const ngx_http_scrubbe_caller_t *caller = state->callers;

    while (caller != NULL && !is_stale(caller)) {
        caller = caller->earlier;
    }

    return caller != NULL && !r->request_body_no_buffering
           && !ngx_http_scrubbe_has_routes(ngx_http_scrubbe_loc_conf(r));
}


static ngx_int_t
body_filter(ngx_http_request_t *r, ngx_chain_t *in)
{
    ngx_http_scrubbe_state_t *state = ngx_http_scrubbe_find_state(r);

    if (state == NULL
        || (state->upload != NULL
                ? state->upload->released
                : !needs_second_check(r, state) || !ends_body(in)))
    {
        return next_body_filter(r, in);
    }

    if (state->upload == NULL && !hold_body(r, state, in)) {
        return NGX_HTTP_INTERNAL_SERVER_ERROR;
    }

    return recheck_callers(state->upload) ? release_body(r, state)
                                          : next_body_filter(r, NULL);
}


/* False for lack of memory. */
static bool
hold_body(ngx_http_request_t *r, ngx_http_scrubbe_state_t *state,
          ngx_chain_t *in)
{
    void *context = ngx_http_get_module_ctx(r, ngx_http_scrubbe_module);
    ngx_http_scrubbe_check_t *check = ngx_http_scrubbe_check_create(r);
    upload_t *upload = ngx_palloc(r->pool, sizeof(*upload));

    /* A body may be read before the access phase, whose check this is not. */
    ngx_http_set_ctx(r, context, ngx_http_scrubbe_module);

    if (upload == NULL || check == NULL) {
        return false;
    }

    *upload = (upload_t){
        .check = check,
        .next_caller = state->callers,
        .caller = state->caller,
        .outcome = state->outcome,
        .last_rules = state->last_rules,
    };
    state->upload = upload;

    ngx_log_debug0(NGX_LOG_DEBUG_HTTP, r->connection->log, 0,
                   "scrubbe upload held for a second check");

    check->rules = &any_caller;
    check->allow_signed = true;
    check->takes_leases = true;
    check->handler = on_checked;
    check->data = r;

    return ngx_chain_add_copy(r->pool, &upload->held, in) == NGX_OK;
}


/* False while Redis has yet to answer. */
static bool
recheck_callers(upload_t *upload)
{
    ngx_http_scrubbe_check_t *check = upload->check;

    while (!check->suspended && upload->next_caller != NULL) {
        check->caller = upload->next_caller;
        upload->next_caller = check->caller->earlier;

        if (is_stale(check->caller)) {
            ngx_http_scrubbe_prepare_recheck(check);
            (void) ngx_http_scrubbe_check_run(check);
        }
    }

    return !check->suspended;
}


/* nginx's reader of the body then runs the filter again. */
static void
on_checked(void *data)
{
    const ngx_http_request_t *r = data;

    ngx_post_event(r->connection->read, &ngx_posted_events);
}


static ngx_int_t
release_body(ngx_http_request_t *r, ngx_http_scrubbe_state_t *state)
{
    upload_t *upload = state->upload;
    ngx_http_scrubbe_outcome_t outcome = review_admissions(r, upload->check);
    bool still_good = upload->caller != NULL
                      && !ngx_http_scrubbe_refuses(upload->caller->outcome);

    ngx_log_debug1(NGX_LOG_DEBUG_HTTP, r->connection->log, 0,
                   "scrubbe upload's second check: %s",
                   ngx_http_scrubbe_outcome_word(outcome));

    upload->released = true;
    state->caller = still_good ? upload->caller : NULL;
    state->outcome = upload->outcome;
    state->last_rules = upload->last_rules;

    if (!ngx_http_scrubbe_refuses(outcome)) {
        return ngx_http_scrubbe_set_identity_headers(r, state)
                   ? next_body_filter(r, upload->held)
                   : NGX_HTTP_INTERNAL_SERVER_ERROR;
    }

    /* A proxied error page would get all but the end of the body. */
    r->error_page = 1;
    r->keepalive = 0;
    ngx_http_set_ctx(r, upload->check, ngx_http_scrubbe_module);

    return ngx_http_scrubbe_refuse(upload->check, outcome);
}


/* Every location that let the request in has to do so again. */
static ngx_http_scrubbe_outcome_t
review_admissions(ngx_http_request_t *r, ngx_http_scrubbe_check_t *check)
{
    for (const ngx_http_scrubbe_check_t *first = check->state->admissions;
         first != NULL; first = first->earlier_admission)
    {
        ngx_http_scrubbe_outcome_t outcome = ngx_http_scrubbe_verdict(
            r, first->rules, first->caller, &check->needed);

        if (outcome == SCRUBBE_UNDECIDED
            || (first->caller->outcome == SCRUBBE_SIGNED_ONLY
                && !first->allow_signed))
        {
            return SCRUBBE_REDIS_UNAVAILABLE;
        }

        if (ngx_http_scrubbe_refuses(outcome)) {
            check->rules = first->rules;
            return outcome;
        }
    }

    return SCRUBBE_OK;
}
