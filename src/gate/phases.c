/*
 * The access phase has two handlers. The first runs before nginx's own and
 * asks Redis, so a request is counted even where "satisfy any" lets it in by
 * its address. The second runs after them and gives the verdict, so that
 * "deny" and "satisfy" work as they do with auth_basic.
 *
 * A refusal is only a status here, which leaves it to error_page and
 * auth_delay; filter.c supplies the JSON.
 */

#include "gate/phases.h"
#include "gate/check.h"
#include "gate/cors.h"
#include "gate/identity.h"


static ngx_int_t
remove_forged_headers(ngx_http_request_t *r)
{
    const ngx_http_scrubbe_srv_conf_t *server =
        ngx_http_get_module_srv_conf(r, ngx_http_scrubbe_module);

    return !server->used || ngx_http_scrubbe_remove_forged_headers(r)
               ? NGX_DECLINED
               : NGX_HTTP_INTERNAL_SERVER_ERROR;
}


static bool
is_checked_here(const ngx_http_scrubbe_loc_conf_t *conf)
{
    return (conf->rules.takes != 0 || conf->limits.groups != 0)
           && !ngx_http_scrubbe_has_routes(conf);
}


static void
run_phases(void *request)
{
    ngx_http_core_run_phases(request);
}


/* Whether it holds whatever other access modules say. */
static bool
is_final(const ngx_http_scrubbe_check_t *check)
{
    ngx_uint_t status = ngx_http_scrubbe_outcomes[check->outcome].status;

    return status != 0 && status != NGX_HTTP_UNAUTHORIZED
           && status != NGX_HTTP_FORBIDDEN;
}


/*
 * NGX_DONE until the outcome is known; an event may bring the request back
 * here before that. Redis's time-out bounds the wait, so a client that hangs
 * up is left for the next handler to notice.
 */
static ngx_int_t
run_check(ngx_http_request_t *r)
{
    ngx_http_scrubbe_check_t *check = ngx_http_scrubbe_current_check(r);

    if (check == NULL) {
        check = ngx_http_scrubbe_check_create(r);
        if (check == NULL) {
            return NGX_HTTP_INTERNAL_SERVER_ERROR;
        }

        check->allow_signed = check->conf->allow_signed;
        check->handler = run_phases;
        check->data = r;
        (void) ngx_http_scrubbe_check_run(check);
    }

    if (check->suspended) {
        return NGX_DONE;
    }

    if (!ngx_http_scrubbe_announce_caller(r, check->state)) {
        return ngx_http_scrubbe_refuse(check, SCRUBBE_INTERNAL_ERROR);
    }

    return is_final(check) ? ngx_http_scrubbe_refuse(check, check->outcome)
                           : NGX_DECLINED;
}


static ngx_int_t
give_verdict(ngx_http_request_t *r)
{
    ngx_http_scrubbe_check_t *check;

    if (!is_checked_here(ngx_http_scrubbe_loc_conf(r))
        || ngx_http_scrubbe_is_preflight(r))
    {
        return NGX_DECLINED;
    }

    check = ngx_http_scrubbe_current_check(r);
    if (check == NULL) {
        return NGX_HTTP_INTERNAL_SERVER_ERROR;
    }

    if (ngx_http_scrubbe_refuses(check->outcome)) {
        return ngx_http_scrubbe_refuse(check, check->outcome);
    }

    /* Under "satisfy any", NGX_OK would let nobody in particular past "deny".
     */
    return check->caller != NULL ? NGX_OK : NGX_DECLINED;
}


static ngx_int_t
answer_preflight(ngx_http_request_t *r)
{
    ngx_http_scrubbe_check_t *check = ngx_http_scrubbe_check_create(r);

    if (check == NULL) {
        return NGX_HTTP_INTERNAL_SERVER_ERROR;
    }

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


static ngx_int_t
begin_access(ngx_http_request_t *r)
{
    const ngx_http_core_loc_conf_t *location;
    ngx_http_scrubbe_check_t *check;
    ngx_int_t rc;

    if (ngx_http_scrubbe_is_preflight(r)) {
        return answer_preflight(r);
    }

    if (!is_checked_here(ngx_http_scrubbe_loc_conf(r))) {
        return NGX_DECLINED;
    }

    rc = run_check(r);
    if (rc != NGX_DECLINED) {
        return rc;
    }

    /* Another module could let in what we refuse, and it was not counted. */
    location = ngx_http_get_module_loc_conf(r, ngx_http_core_module);
    check = ngx_http_scrubbe_current_check(r);

    if (location->satisfy == NGX_HTTP_SATISFY_ANY && check->uncounted
        && ngx_http_scrubbe_refuses(check->outcome) && !check->conf->dry_run)
    {
        return ngx_http_scrubbe_refuse(check, SCRUBBE_REDIS_UNAVAILABLE);
    }

    return NGX_DECLINED;
}


/* Subrequests skip the access phase, so they are checked before "return". */
static ngx_int_t
begin_rewrite(ngx_http_request_t *r)
{
    ngx_int_t rc;

    /* A named location can be reached without the server's rewrite phase. */
    if (r == r->main) {
        return r->internal ? remove_forged_headers(r) : NGX_DECLINED;
    }

    if (!is_checked_here(ngx_http_scrubbe_loc_conf(r))) {
        return NGX_DECLINED;
    }

    rc = run_check(r);

    if (rc == NGX_DECLINED) {
        rc = give_verdict(r);
    }

    return rc == NGX_OK ? NGX_DECLINED : rc;
}


/* A phase's handlers run from the last in its array to the first. */
static bool
add_handler(ngx_conf_t *cf, ngx_http_phases phase, ngx_http_handler_pt handler,
            bool runs_last)
{
    ngx_http_core_main_conf_t *core =
        ngx_http_conf_get_module_main_conf(cf, ngx_http_core_module);
    ngx_array_t *handlers = &core->phases[phase].handlers;
    ngx_http_handler_pt *place = ngx_array_push(handlers);

    if (place == NULL) {
        return false;
    }

    if (runs_last) {
        place = handlers->elts;
        ngx_memmove(place + 1, place, (handlers->nelts - 1) * sizeof(*place));
    }

    *place = handler;

    return true;
}


ngx_int_t
ngx_http_scrubbe_add_phase_handlers(ngx_conf_t *cf)
{
    return add_handler(cf, NGX_HTTP_SERVER_REWRITE_PHASE, remove_forged_headers,
                       false)
                   && add_handler(cf, NGX_HTTP_REWRITE_PHASE, begin_rewrite,
                                  false)
                   && add_handler(cf, NGX_HTTP_ACCESS_PHASE, begin_access,
                                  false)
                   && add_handler(cf, NGX_HTTP_ACCESS_PHASE, give_verdict, true)
               ? NGX_OK
               : NGX_ERROR;
}
