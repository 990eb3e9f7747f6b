/*
 * The access phase has three handlers of ours, in this order:
 *
 *     begin_access   runs the check before nginx's own handlers, so a request
 *                    is counted even where "satisfy any" admits its IP address
 *     give_verdict   comes after "deny" and before auth_request, as auth_basic
 *     give_refusal   comes last, for a refusal that "satisfy any" has put off
 *
 * A refusal is only a status here, which leaves it to error_page and
 * auth_delay; filter.c supplies the JSON.
 */

#include "gate/phases.h"
#include "gate/charges.h"
#include "gate/check.h"
#include "gate/cors.h"
#include "gate/headers.h"
#include "gate/history.h"
#include "gate/identity.h"
#include "gate/refusal.h"
#include "gate/session_cookie.h"
#include "gate/upload.h"
#include "gate/withheld.h"

/* Places in a phase's array of handlers. */
#define LAST                0
#define BEFORE_AUTH_REQUEST 1
#define FIRST               NGX_MAX_INT32_VALUE

static bool add_handler(ngx_conf_t *cf, ngx_http_phases phase,
                        ngx_http_handler_pt handler, ngx_uint_t index);
static ngx_int_t clean_request(ngx_http_request_t *r);
static ngx_int_t begin_rewrite(ngx_http_request_t *r);
static void skip_repeated_rewrite(ngx_http_request_t *r);
static ngx_int_t check_subrequest(ngx_http_request_t *r);
static ngx_int_t begin_access(ngx_http_request_t *r);
static ngx_int_t answer_preflight(ngx_http_request_t *r);
static ngx_int_t check_request(ngx_http_request_t *r);
static void run_phases(void *request);
static ngx_int_t give_verdict(ngx_http_request_t *r);
static ngx_int_t give_refusal(ngx_http_request_t *r);
static ngx_int_t begin_log(ngx_http_request_t *r);


static bool
is_checked_here(const ngx_http_scrubbe_loc_conf_t *conf)
{
    return (conf->rules.takes != 0 || conf->limits.groups != 0)
           && !ngx_http_scrubbe_has_routes(conf);
}


/* Whether it holds whatever other access modules say. */
static bool
is_final(const ngx_http_scrubbe_check_t *check)
{
    ngx_uint_t status = ngx_http_scrubbe_outcomes[check->outcome].status;

    /* The value may be the upstream's own, from a client that needs no key. */
    if (ngx_http_scrubbe_lookup_failed(check->caller)
        && check->outcome == check->caller->outcome
        && (check->conf->dry_run || !(check->state->over & check->groups)))
    {
        return !ngx_http_scrubbe_satisfies_any(check->request);
    }

    return status != 0 && status != NGX_HTTP_UNAUTHORIZED
           && status != NGX_HTTP_FORBIDDEN;
}


ngx_int_t
ngx_http_scrubbe_add_phase_handlers(ngx_conf_t *cf)
{
    return add_handler(cf, NGX_HTTP_SERVER_REWRITE_PHASE, clean_request, FIRST)
                   && add_handler(cf, NGX_HTTP_REWRITE_PHASE, begin_rewrite,
                                  FIRST)
                   && add_handler(cf, NGX_HTTP_ACCESS_PHASE, give_verdict,
                                  BEFORE_AUTH_REQUEST)
                   && add_handler(cf, NGX_HTTP_ACCESS_PHASE, give_refusal, LAST)
                   && add_handler(cf, NGX_HTTP_ACCESS_PHASE, begin_access,
                                  FIRST)
                   && add_handler(cf, NGX_HTTP_LOG_PHASE, begin_log, 0)
               ? NGX_OK
               : NGX_ERROR;
}


/* But for the log phase, handlers run from the last in the array backwards. */
static bool
add_handler(ngx_conf_t *cf, ngx_http_phases phase, ngx_http_handler_pt handler,
            ngx_uint_t index)
{
    ngx_http_core_main_conf_t *core =
        ngx_http_conf_get_module_main_conf(cf, ngx_http_core_module);
    ngx_array_t *handlers = &core->phases[phase].handlers;
    ngx_uint_t count = handlers->nelts;
    ngx_http_handler_pt *place;

    if (ngx_array_push(handlers) == NULL) {
        return false;
    }

    index = ngx_min(index, count);
    place = (ngx_http_handler_pt *) handlers->elts + index;
    ngx_memmove(place + 1, place, (count - index) * sizeof(*place));
    *place = handler;

    return true;
}


/* For every location of the server, whether it checks anything or not. */
static ngx_int_t
clean_request(ngx_http_request_t *r)
{
    const ngx_http_scrubbe_srv_conf_t *server =
        ngx_http_get_module_srv_conf(r, ngx_http_scrubbe_module);

    if (!server->used) {
        return NGX_DECLINED;
    }

    /* The cookies go first, while the list has the headers that nginx reads. */
    return (server->cookies.len == 0
            || ngx_http_scrubbe_take_cookies(r, server->cookies))
                   && ngx_http_scrubbe_remove_forged_headers(r)
                   && ngx_http_scrubbe_keep_keys_from_logs(r, server)
               ? NGX_DECLINED
               : NGX_HTTP_INTERNAL_SERVER_ERROR;
}


static ngx_int_t
begin_rewrite(ngx_http_request_t *r)
{
    ngx_int_t rc = NGX_DECLINED;

    if (r != r->main) {
        if (is_checked_here(ngx_http_scrubbe_loc_conf(r))) {
            rc = check_subrequest(r);
        }

    } else if (!ngx_http_scrubbe_remember_cors(r)) {
        rc = NGX_HTTP_INTERNAL_SERVER_ERROR;

    } else if (r->internal) {
        /* A named location is reached without the server's rewrite phase. */
        rc = clean_request(r);
    }

    if (rc == NGX_DECLINED) {
        skip_repeated_rewrite(r);
    }

    return rc;
}


/*
 * Where no location matches, the rewrite module does not run the server's
 * directives again. It tells that case by being first in the phase, which it
 * no longer is.
 */
static void
skip_repeated_rewrite(ngx_http_request_t *r)
{
    const ngx_http_core_main_conf_t *core =
        ngx_http_get_module_main_conf(r, ngx_http_core_module);
    const ngx_http_core_srv_conf_t *server =
        ngx_http_get_module_srv_conf(r, ngx_http_core_module);

    if (r->loc_conf == server->ctx->loc_conf
        && core->phases[NGX_HTTP_REWRITE_PHASE].handlers.nelts == 2)
    {
        r->phase_handler++;
    }
}


/* Subrequests skip the access phase, so they are checked before "return". */
static ngx_int_t
check_subrequest(ngx_http_request_t *r)
{
    ngx_int_t rc = check_request(r);

    if (rc == NGX_DECLINED) {
        rc = give_refusal(r);
    }

    if (rc == NGX_DECLINED) {
        ngx_http_scrubbe_note_admission(ngx_http_scrubbe_current_check(r));
    }

    /* auth_request would take an error page's 200 for consent. */
    if (rc >= NGX_HTTP_SPECIAL_RESPONSE) {
        r->error_page = 1;
    }

    return rc;
}


static ngx_int_t
begin_access(ngx_http_request_t *r)
{
    ngx_http_scrubbe_check_t *check;
    ngx_int_t rc;

    if (ngx_http_scrubbe_is_preflight(r)) {
        return answer_preflight(r);
    }

    if (!is_checked_here(ngx_http_scrubbe_loc_conf(r))) {
        ngx_log_debug0(NGX_LOG_DEBUG_HTTP, r->connection->log, 0,
                       "scrubbe access phase: no check here");
        return NGX_DECLINED;
    }

    rc = check_request(r);
    if (rc != NGX_DECLINED) {
        return rc;
    }

    check = ngx_http_scrubbe_current_check(r);

    /* Not returned, or "satisfy any" could let it in over its limit. */
    if (check->challenge_is_final) {
        ngx_http_finalize_request(
            r, ngx_http_scrubbe_refuse(check, check->outcome));
        return NGX_DONE;
    }

    /* Another module could let in what we refuse, and it was not counted. */
    if (ngx_http_scrubbe_satisfies_any(r) && check->uncounted
        && ngx_http_scrubbe_refuses(check->outcome) && !check->conf->dry_run)
    {
        return ngx_http_scrubbe_refuse(check, SCRUBBE_REDIS_UNAVAILABLE);
    }

    return NGX_DECLINED;
}


static ngx_int_t
answer_preflight(ngx_http_request_t *r)
{
    ngx_http_scrubbe_check_t *check = ngx_http_scrubbe_check_create(r);

    if (check == NULL) {
        return NGX_HTTP_INTERNAL_SERVER_ERROR;
    }

    ngx_log_debug1(NGX_LOG_DEBUG_HTTP, r->connection->log, 0,
                   "scrubbe CORS preflight, passed on:%d",
                   check->conf->cors->pass);

    check->outcome = SCRUBBE_PREFLIGHT;
    check->state->outcome = SCRUBBE_PREFLIGHT;

    if (check->conf->cors->pass) {
        return NGX_DECLINED;
    }

    /* Not returned, or "satisfy any" could pass it on to the upstream. */
    ngx_http_finalize_request(
        r, ngx_http_scrubbe_origin_allowed(r)
               ? NGX_HTTP_NO_CONTENT
               : ngx_http_scrubbe_refuse(check, SCRUBBE_ORIGIN_REFUSED));

    return NGX_DONE;
}


/*
 * NGX_DONE until the outcome is known; an event may bring the request back
 * here before that. Redis's time-out bounds the wait, so a client that hangs
 * up is left for the next handler to notice.
 */
static ngx_int_t
check_request(ngx_http_request_t *r)
{
    ngx_http_scrubbe_check_t *check = ngx_http_scrubbe_current_check(r);

    if (check == NULL) {
        check = ngx_http_scrubbe_check_create(r);
        if (check == NULL) {
            return NGX_HTTP_INTERNAL_SERVER_ERROR;
        }

        check->allow_signed = check->conf->allow_signed;
        check->takes_leases = true;
        check->handler = run_phases;
        check->data = r;
        (void) ngx_http_scrubbe_check_run(check);
    }

    if (check->suspended) {
        return NGX_DONE;
    }

    if (!ngx_http_scrubbe_set_identity_headers(r, check->state)) {
        return ngx_http_scrubbe_refuse(check, SCRUBBE_INTERNAL_ERROR);
    }

    return is_final(check) ? ngx_http_scrubbe_refuse(check, check->outcome)
                           : NGX_DECLINED;
}


static void
run_phases(void *request)
{
    ngx_http_core_run_phases(request);
}


static ngx_int_t
give_verdict(ngx_http_request_t *r)
{
    ngx_http_scrubbe_check_t *check;

    if (!is_checked_here(ngx_http_scrubbe_loc_conf(r))) {
        return NGX_DECLINED;
    }

    check = ngx_http_scrubbe_current_check(r);
    if (check == NULL) {
        return NGX_HTTP_INTERNAL_SERVER_ERROR;
    }

    ngx_log_debug2(NGX_LOG_DEBUG_HTTP, r->connection->log, 0,
                   "scrubbe verdict: %s, satisfy any:%d",
                   ngx_http_scrubbe_outcome_word(check->outcome),
                   ngx_http_scrubbe_satisfies_any(r));

    /* If auth_request may yet let it in, the refusal waits for the end. */
    if (ngx_http_scrubbe_refuses(check->outcome)) {
        return ngx_http_scrubbe_satisfies_any(r) ? NGX_DECLINED
                                                 : give_refusal(r);
    }

    /* Under "satisfy any", NGX_OK would let just anyone past "deny". */
    if (check->caller == NULL) {
        return NGX_DECLINED;
    }

    ngx_http_scrubbe_note_admission(check);

    return NGX_OK;
}


static ngx_int_t
give_refusal(ngx_http_request_t *r)
{
    ngx_http_scrubbe_check_t *check = ngx_http_scrubbe_current_check(r);

    return check != NULL && ngx_http_scrubbe_refuses(check->outcome)
               ? ngx_http_scrubbe_refuse(check, check->outcome)
               : NGX_DECLINED;
}


/* It runs however the request has ended, even if the client has hung up. */
static ngx_int_t
begin_log(ngx_http_request_t *r)
{
    const ngx_http_scrubbe_main_conf_t *conf = ngx_http_scrubbe_main_conf(r);
    const ngx_http_scrubbe_state_t *state = NULL;

    /* nginx refuses a malformed request before any other phase. */
    if (r->err_status != 0) {
        (void) ngx_http_scrubbe_keep_keys_from_logs(
            r, ngx_http_get_module_srv_conf(r, ngx_http_scrubbe_module));
    }

    if (r == r->main
        && (conf->groups.with_charge != 0 || conf->history_days != 0)) {
        state = ngx_http_scrubbe_find_state(r);
    }

    if (state != NULL) {
        ngx_http_scrubbe_take_charges(r, state);
        ngx_http_scrubbe_add_to_history(r, state);
    }

    return NGX_OK;
}


/*
 * auth_request would drop the JSON, and make a 500 of a 429 or 503. It is the
 * handler before our last, so its request moves on to be refused there.
 */
bool
ngx_http_scrubbe_relay_refusal(const ngx_http_scrubbe_check_t *refused)
{
    ngx_http_request_t *r = refused->request->parent;
    const ngx_http_core_main_conf_t *core =
        ngx_http_get_module_main_conf(r, ngx_http_core_module);
    const ngx_http_phase_handler_t *current =
        &core->phase_engine.handlers[r->phase_handler];
    ngx_http_scrubbe_check_t *check;

    if (!refused->request->waited
        || current->checker != ngx_http_core_access_phase
        || current[1].handler != give_refusal)
    {
        return true;
    }

    check = ngx_http_scrubbe_check_create(r);
    if (check == NULL) {
        return false;
    }

    ngx_log_debug0(NGX_LOG_DEBUG_HTTP, r->connection->log, 0,
                   "scrubbe refusal taken over from auth_request");

    check->outcome = refused->refusal;
    check->needed = refused->needed;
    check->rules = refused->rules;
    check->credential_conf = refused->conf;
    r->phase_handler++;

    return true;
}
