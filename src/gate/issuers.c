#include "gate/issuers.h"
#include "gate/caller.h"

#include "auth/scopes.h"
#include "text/join.h"


/* It has what its roles grant, as a local user does, and its token's scopes. */
static bool
identify(ngx_http_request_t *r, const scrubbe_issuer_caller_t *claims,
         ngx_http_scrubbe_caller_t *caller)
{
    ngx_str_t lists[2];

    caller->issuer = claims->issuer;
    caller->identity.user_id = claims->user_id;
    caller->identity.email = claims->email;
    caller->identity.roles = claims->roles;

    if (!ngx_http_scrubbe_grant_scopes(r, caller)) {
        return false;
    }

    lists[0] = caller->scopes;
    lists[1] = claims->scopes;

    return scrubbe_join(r->pool, lists, 2, " ", &caller->scopes)
           && scrubbe_scopes_drop_repeats(&caller->scopes);
}


static ngx_int_t
verify_token(ngx_http_scrubbe_check_t *check, void (*again)(void *check))
{
    static const ngx_http_scrubbe_outcome_t outcomes[] = {
        [SCRUBBE_ISSUED_VALID] = SCRUBBE_OK,
        [SCRUBBE_ISSUED_INVALID] = SCRUBBE_TOKEN_INVALID,
        [SCRUBBE_ISSUED_EXPIRED] = SCRUBBE_TOKEN_TOO_OLD,
        [SCRUBBE_ISSUED_NO_KEYS] = SCRUBBE_ISSUER_UNAVAILABLE,
        [SCRUBBE_ISSUED_NO_MEMORY] = SCRUBBE_INTERNAL_ERROR,
    };
    ngx_http_request_t *r = check->request;
    scrubbe_issuer_query_t query = { .token = check->caller->token,
                                     .pool = r->pool,
                                     .handler = again,
                                     .data = check };
    scrubbe_issued_verdict_t verdict =
        scrubbe_issuers_verify(ngx_http_scrubbe_main_conf(r)->issuers, &query);
    ngx_http_scrubbe_caller_t *issued;

    if (verdict == SCRUBBE_ISSUED_WAITING) {
        return NGX_AGAIN;
    }

    issued = ngx_pcalloc(r->pool, sizeof(*issued));

    if (issued == NULL
        || (verdict == SCRUBBE_ISSUED_VALID
            && !identify(r, &query.caller, issued)))
    {
        return NGX_ERROR;
    }

    issued->method = NGX_HTTP_SCRUBBE_BY_BEARER;
    issued->outcome = outcomes[verdict];
    issued->token = query.token;
    issued->as_issued = issued;
    check->caller->as_issued = issued;

    return NGX_OK;
}


ngx_int_t
ngx_http_scrubbe_ask_issuers(ngx_http_scrubbe_check_t *check,
                             void (*again)(void *check))
{
    const ngx_http_scrubbe_caller_t *caller = check->caller;

    /* The APIs act for local users: there, such a token stays invalid. */
    if (caller == NULL || caller->outcome != SCRUBBE_TOKEN_INVALID
        || ngx_http_scrubbe_main_conf(check->request)->issuers == NULL
        || ngx_http_scrubbe_has_routes(check->conf))
    {
        return NGX_OK;
    }

    if (caller->as_issued == NULL) {
        ngx_int_t rc = verify_token(check, again);

        if (rc != NGX_OK) {
            return rc;
        }
    }

    check->caller = caller->as_issued;

    return NGX_OK;
}
