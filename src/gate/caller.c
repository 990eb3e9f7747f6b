#include "gate/caller.h"
#include "gate/imported_keys.h"
#include "gate/json.h"

#include "auth/scopes.h"
#include "text/join.h"

static const ngx_http_scrubbe_outcome_t verdict_outcomes[] = {
    [SCRUBBE_TOKEN_VALID] = SCRUBBE_UNDECIDED,
    [SCRUBBE_TOKEN_MALFORMED] = SCRUBBE_TOKEN_INVALID,
    [SCRUBBE_TOKEN_BAD_SIGNATURE] = SCRUBBE_TOKEN_INVALID,
    [SCRUBBE_TOKEN_EXPIRED] = SCRUBBE_TOKEN_TOO_OLD,
    [SCRUBBE_TOKEN_WRONG_USE] = SCRUBBE_TOKEN_WRONG_TYPE,
};


ngx_http_scrubbe_caller_t *
ngx_http_scrubbe_new_caller(ngx_http_request_t *r,
                            ngx_http_scrubbe_method_t method,
                            ngx_http_scrubbe_outcome_t outcome)
{
    ngx_http_scrubbe_caller_t *caller = ngx_pcalloc(r->pool, sizeof(*caller));

    if (caller != NULL) {
        caller->method = method;
        caller->outcome = outcome;
    }

    return caller;
}


ngx_http_scrubbe_caller_t *
ngx_http_scrubbe_token_caller(ngx_http_request_t *r, ngx_str_t token,
                              scrubbe_token_use_t use)
{
    ngx_http_scrubbe_caller_t *caller = ngx_http_scrubbe_new_caller(
        r, NGX_HTTP_SCRUBBE_BY_BEARER, SCRUBBE_TOKEN_INVALID);

    if (caller != NULL) {
        caller->token = token;
        caller->outcome = verdict_outcomes[scrubbe_token_verify(
            ngx_http_scrubbe_main_conf(r)->keyring, token, use, ngx_time(),
            &caller->session)];
    }

    return caller;
}


ngx_http_scrubbe_caller_t *
ngx_http_scrubbe_key_caller(ngx_http_request_t *r,
                            const ngx_http_scrubbe_sent_key_t *key)
{
    ngx_http_scrubbe_caller_t *caller = ngx_http_scrubbe_new_caller(
        r, NGX_HTTP_SCRUBBE_BY_KEY, SCRUBBE_KEY_INVALID);

    if (caller == NULL) {
        return NULL;
    }

    caller->sent_key = *key;

    if (!key->repeated) {
        ngx_http_scrubbe_read_key(caller, key->value);
    }

    return caller;
}


ngx_http_scrubbe_caller_t *
ngx_http_scrubbe_session_caller(ngx_http_request_t *r, ngx_str_t value)
{
    scrubbe_cookie_t cookie;
    scrubbe_token_verdict_t verdict =
        scrubbe_cookie_verify(ngx_http_scrubbe_main_conf(r)->cookie_signer,
                              value, ngx_time(), &cookie);
    ngx_http_scrubbe_caller_t *caller = ngx_http_scrubbe_new_caller(
        r, NGX_HTTP_SCRUBBE_BY_COOKIE, verdict_outcomes[verdict]);

    if (caller != NULL && verdict == SCRUBBE_TOKEN_VALID) {
        caller->session = cookie.session;
        caller->use_due = cookie.first_in_minute;
    }

    return caller;
}


static bool
scopes_of_roles(ngx_http_request_t *r, ngx_str_t roles, ngx_str_t *scopes)
{
    const ngx_http_scrubbe_main_conf_t *conf = ngx_http_scrubbe_main_conf(r);
    ngx_str_t few[4], name;
    ngx_array_t lists = { few, 0, sizeof(few[0]), scrubbe_array_size(few),
                          r->pool };

    while (scrubbe_text_next_word(&roles, &name)) {
        const ngx_http_scrubbe_role_t *role =
            ngx_http_scrubbe_find_role(conf, name);
        ngx_str_t *list = role != NULL ? ngx_array_push(&lists) : NULL;

        if (list != NULL) {
            *list = role->scopes;

        } else if (role != NULL) {
            return false;
        }
    }

    if (lists.nelts <= 1) {
        *scopes = lists.nelts == 1 ? few[0] : scrubbe_literal("");
        return true;
    }

    return scrubbe_join(r->pool, lists.elts, lists.nelts, " ", scopes)
           && scrubbe_scopes_drop_repeats(scopes);
}


bool
ngx_http_scrubbe_grant_scopes(ngx_http_request_t *r,
                              ngx_http_scrubbe_caller_t *caller)
{
    ngx_str_t own = caller->identity.key_scopes;
    ngx_str_t granted, scope;

    /* A long import or export asks about its caller thousands of times. */
    if (caller->scopes.len > 0
        && scrubbe_text_equal(caller->granting_roles, caller->identity.roles))
    {
        return true;
    }

    caller->granting_roles = caller->identity.roles;

    if (caller->method == NGX_HTTP_SCRUBBE_BY_COOKIE) {
        caller->claims = NULL;
    }

    if (!scopes_of_roles(r, caller->identity.roles, &granted)) {
        return false;
    }

    if (caller->method != NGX_HTTP_SCRUBBE_BY_KEY) {
        caller->scopes = granted;
        return true;
    }

    caller->scopes.data = ngx_pnalloc(r->pool, own.len + granted.len + 1);

    if (caller->scopes.data == NULL) {
        return false;
    }

    if (!scrubbe_scopes_are_owners(own)) {
        return scrubbe_scopes_intersect(own, granted, &caller->scopes);
    }

    caller->scopes.len = 0;

    while (scrubbe_text_next_word(&granted, &scope)) {
        if (!scrubbe_text_equal(scope, scrubbe_literal(SCRUBBE_ADMIN_SCOPE))) {
            scrubbe_scopes_append(&caller->scopes, scope);
        }
    }

    return true;
}


/* Those that an access token would have about the same user. */
static json_t *
claims_of_cookie(const ngx_http_scrubbe_caller_t *caller)
{
    const scrubbe_identity_t *identity = &caller->identity;

    /* clang-format off */
    return json_pack("{so so so so}",
                     "sub", scrubbe_json_text(identity->user_id),
                     "sid", scrubbe_json_text(
                         scrubbe_session_id_text(&caller->session)),
                     "email", scrubbe_json_text(identity->email),
                     "roles", scrubbe_json_words(identity->roles));
    /* clang-format on */
}


json_t *
ngx_http_scrubbe_claims(ngx_http_request_t *r,
                        ngx_http_scrubbe_caller_t *caller)
{
    if (caller->claims == NULL && caller->token.len > 0) {
        caller->claims = ngx_http_scrubbe_json_keep(
            r->pool, scrubbe_token_payload(caller->token));

    } else if (caller->claims == NULL
               && caller->method == NGX_HTTP_SCRUBBE_BY_COOKIE)
    {
        caller->claims =
            ngx_http_scrubbe_json_keep(r->pool, claims_of_cookie(caller));
    }

    return caller->claims;
}


bool
ngx_http_scrubbe_identify_by_claims(ngx_http_request_t *r,
                                    ngx_http_scrubbe_caller_t *caller)
{
    const json_t *claims = ngx_http_scrubbe_claims(r, caller);
    scrubbe_identity_t *identity = &caller->identity;

    return ngx_http_scrubbe_json_to_line(
               r->pool, json_object_get(claims, "sub"), &identity->user_id)
           && ngx_http_scrubbe_json_to_line(
               r->pool, json_object_get(claims, "email"), &identity->email)
           && ngx_http_scrubbe_json_to_line(
               r->pool, json_object_get(claims, "roles"), &identity->roles)
           && identity->user_id.len > 0;
}
