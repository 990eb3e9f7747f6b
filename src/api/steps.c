#include "api/steps.h"
#include "api/answer.h"
#include "api/audit.h"

static void on_stored(void *data, scrubbe_store_status_t status);
static void take_next_step(void *data);
static void answer_status(ngx_http_scrubbe_call_t *call);
static void on_checked(void *data);
static void refuse(ngx_http_scrubbe_call_t *call);


ngx_http_scrubbe_call_t *
ngx_http_scrubbe_call_create(ngx_http_request_t *r)
{
    ngx_http_scrubbe_call_t *call = ngx_pcalloc(r->pool, sizeof(*call));

    if (call == NULL) {
        return NULL;
    }

    call->request = r;
    call->conf = ngx_http_scrubbe_main_conf(r);
    call->body.pool = r->pool;
    call->check = ngx_http_scrubbe_check_create(r);
    call->store =
        scrubbe_store_create(call->conf->redis, r->pool, on_stored, call);

    if (call->check == NULL || call->store == NULL) {
        return NULL;
    }

    return call;
}


bool
ngx_http_scrubbe_route_call(ngx_http_scrubbe_call_t *call)
{
    call->match = ngx_http_scrubbe_match_route(call->request);
    call->check->handler = on_checked;
    call->check->data = call;

    if (call->match.route == NULL || call->match.route->flow_size == 0) {
        return true;
    }

    call->flow = ngx_pcalloc(call->request->pool, call->match.route->flow_size);

    return call->flow != NULL;
}


ngx_http_scrubbe_call_t *
ngx_http_scrubbe_find_call(ngx_http_request_t *r)
{
    const ngx_http_scrubbe_check_t *check = ngx_http_scrubbe_current_check(r);

    return check != NULL && check->handler == on_checked ? check->data : NULL;
}


scrubbe_store_t *
ngx_http_scrubbe_on_success(ngx_http_scrubbe_call_t *call,
                            ngx_http_scrubbe_step_pt next)
{
    call->next = next;
    call->handles_status = false;

    return call->store;
}


scrubbe_store_t *
ngx_http_scrubbe_on_result(ngx_http_scrubbe_call_t *call,
                           ngx_http_scrubbe_step_pt next)
{
    call->next = next;
    call->handles_status = true;

    return call->store;
}


static void
on_stored(void *data, scrubbe_store_status_t status)
{
    ngx_http_scrubbe_call_t *call = data;

    call->status = status;

    if (status == SCRUBBE_STORE_UNAVAILABLE && call->store->has_sent_change) {
        ngx_http_scrubbe_audit_unconfirmed(call);
    }

    if (status == SCRUBBE_STORE_UNAVAILABLE
        || (status != SCRUBBE_STORE_OK && !call->handles_status))
    {
        call->next = answer_status;
    }

    ngx_http_scrubbe_resume(call->request, take_next_step, call);
}


static void
take_next_step(void *data)
{
    ngx_http_scrubbe_call_t *call = data;

    call->next(call);
}


static void
answer_status(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_fail(call, ngx_http_scrubbe_record_outcome(call->status));
}


void
ngx_http_scrubbe_recheck(ngx_http_scrubbe_call_t *call,
                         ngx_http_scrubbe_step_pt next)
{
    if (call->check->caller == NULL) {
        next(call);
        return;
    }

    ngx_http_scrubbe_prepare_recheck(call->check);
    ngx_http_scrubbe_run_check(call, next);
}


void
ngx_http_scrubbe_add_groups(ngx_http_scrubbe_call_t *call,
                            ngx_http_scrubbe_group_set_t groups,
                            ngx_http_scrubbe_group_set_t peeks)
{
    /* "scrubbe_limit off" turns off the routes' own groups too. */
    if (call->check->conf->limits.groups != 0) {
        call->check->groups |= groups;
        call->check->peeks = peeks;
    }
}


void
ngx_http_scrubbe_run_check(ngx_http_scrubbe_call_t *call,
                           ngx_http_scrubbe_step_pt next)
{
    call->next = next;

    if (ngx_http_scrubbe_check_run(call->check)) {
        on_checked(call);
    }
}


static bool
is_about_credential(ngx_http_scrubbe_outcome_t outcome)
{
    ngx_uint_t status = ngx_http_scrubbe_outcomes[outcome].status;

    return status == NGX_HTTP_UNAUTHORIZED || status == NGX_HTTP_FORBIDDEN;
}


static void
on_checked(void *data)
{
    ngx_http_scrubbe_call_t *call = data;
    const ngx_http_scrubbe_route_t *route = call->match.route;
    ngx_http_scrubbe_outcome_t outcome = call->check->outcome;

    /* nginx has answered meanwhile, for a fault in the rest of the body. */
    if (call->oversized
        && (call->request->header_sent
            || ngx_http_scrubbe_find_call(call->request) != call))
    {
        return;
    }

    ngx_log_debug2(NGX_LOG_DEBUG_HTTP, call->request->connection->log, 0,
                   "scrubbe api checked: %s, route may override:%d",
                   ngx_http_scrubbe_outcome_word(outcome),
                   route != NULL && route->overrides_refusal != NULL);

    if (!ngx_http_scrubbe_refuses(outcome)
        || ((route == NULL || call->oversized) && is_about_credential(outcome))
        || (route != NULL && route->overrides_refusal != NULL
            && route->overrides_refusal(call)))
    {
        call->next(call);

    } else if (outcome == SCRUBBE_TOKEN_REVOKED && route != NULL
               && route->may_end_session)
    {
        /* Whoever repeats a logout takes this refusal for its answer. */
        scrubbe_store_session_ended(ngx_http_scrubbe_on_success(call, refuse),
                                    ngx_http_scrubbe_session_of(call));

    } else {
        refuse(call);
    }
}


/* A wrong body comes first only where it is why there is no credential. */
static void
refuse(ngx_http_scrubbe_call_t *call)
{
    ngx_http_scrubbe_outcome_t outcome = call->check->outcome;

    if (call->if_refused != NULL) {
        call->if_refused(call);

    } else if (!is_about_credential(outcome)
               || !ngx_http_scrubbe_reject_body(call)) {
        ngx_http_scrubbe_fail(call, outcome);
    }
}


bool
ngx_http_scrubbe_is_only_uncounted(const ngx_http_scrubbe_call_t *call)
{
    const ngx_http_scrubbe_check_t *check = call->check;

    return check->outcome == SCRUBBE_REDIS_UNAVAILABLE && check->uncounted
           && ngx_http_scrubbe_is_revocable(check->caller);
}
