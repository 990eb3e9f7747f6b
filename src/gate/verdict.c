#include "gate/verdict.h"
#include "gate/caller.h"
#include "gate/headers.h"

#include "auth/claims.h"
#include "auth/scopes.h"


static ngx_http_scrubbe_outcome_t
without_credential(ngx_uint_t takes)
{
    switch (takes) {
    case NGX_HTTP_SCRUBBE_TAKES_BOTH:
        return SCRUBBE_NO_CREDENTIAL;
    case NGX_HTTP_SCRUBBE_TAKES_BEARER:
        return SCRUBBE_TOKEN_MISSING;
    case NGX_HTTP_SCRUBBE_TAKES_KEY:
        return SCRUBBE_KEY_MISSING;
    default:
        return SCRUBBE_ANONYMOUS;
    }
}


ngx_str_t
ngx_http_scrubbe_required_scopes(const ngx_http_request_t *r,
                                 const ngx_http_scrubbe_rules_t *rules)
{
    const ngx_http_scrubbe_requirement_t *scopes = rules->scopes;

    if (scopes == NULL) {
        return scrubbe_literal("");
    }

    return scopes->write_names.len > 0 && ngx_http_scrubbe_is_write(r)
               ? scopes->write_names
               : scopes->names;
}


/* If caller lacks any scope in the list, missing is one of those. */
static bool
has_scopes(const ngx_http_scrubbe_caller_t *caller, ngx_str_t scopes,
           ngx_str_t *missing)
{
    ngx_str_t scope;

    while (scrubbe_text_next_word(&scopes, &scope)) {
        /* Not even by a wildcard among its owner's scopes. */
        bool is_barred = scrubbe_scopes_are_owners(caller->identity.key_scopes)
                         && scrubbe_scopes_grant(
                             scope, scrubbe_literal(SCRUBBE_ADMIN_SCOPE));

        if (is_barred || !scrubbe_scopes_grant(caller->scopes, scope)) {
            *missing = scope;
            return false;
        }
    }

    return true;
}


static bool
has_any_role(const ngx_http_scrubbe_caller_t *caller, ngx_str_t roles)
{
    ngx_str_t role;

    while (scrubbe_text_next_word(&roles, &role)) {
        if (scrubbe_text_has_word(caller->identity.roles, role)) {
            return true;
        }
    }

    return false;
}


static bool
is_of_any_issuer(const ngx_http_scrubbe_caller_t *caller,
                 const ngx_http_scrubbe_requirement_t *issuers)
{
    ngx_str_t issuer = caller->issuer.len > 0
                           ? caller->issuer
                           : scrubbe_literal(NGX_HTTP_SCRUBBE_LOCAL_ISSUER);

    return ngx_http_scrubbe_requirement_lists(issuers, issuer);
}


static bool
has_any_value(const json_t *claims, const ngx_http_scrubbe_requirement_t *rule)
{
    const json_t *claim = scrubbe_claim_find(claims, rule->names);

    for (ngx_uint_t i = 0; i < rule->value_count; i++) {
        if (scrubbe_claim_has_value(claim, rule->values[i])) {
            return true;
        }
    }

    return false;
}


/* A key has no claims. */
static bool
has_claims(ngx_http_request_t *r, ngx_http_scrubbe_caller_t *caller,
           const ngx_http_scrubbe_requirement_t *rule, ngx_str_t *missing)
{
    const json_t *claims = caller->method != NGX_HTTP_SCRUBBE_BY_KEY
                               ? ngx_http_scrubbe_claims(r, caller)
                               : NULL;

    for (; rule != NULL; rule = rule->next) {
        /* An email that its issuer has not verified is anyone's to claim. */
        bool is_unverified =
            caller->identity.email.len == 0
            && scrubbe_text_equal(rule->names, scrubbe_literal("email"));

        if (is_unverified || !has_any_value(claims, rule)) {
            *missing = rule->names;
            return false;
        }
    }

    return true;
}


ngx_http_scrubbe_outcome_t
ngx_http_scrubbe_verdict(ngx_http_request_t *r,
                         const ngx_http_scrubbe_rules_t *rules,
                         ngx_http_scrubbe_caller_t *caller, ngx_str_t *needed)
{
    ngx_str_t scopes = ngx_http_scrubbe_required_scopes(r, rules);
    bool by_key = caller != NULL && caller->method == NGX_HTTP_SCRUBBE_BY_KEY;

    if (caller == NULL
        || !(rules->takes
             & (by_key ? NGX_HTTP_SCRUBBE_TAKES_KEY
                       : NGX_HTTP_SCRUBBE_TAKES_BEARER)))
    {
        return without_credential(rules->takes);
    }

    if (ngx_http_scrubbe_refuses(caller->outcome)) {
        return caller->outcome;
    }

    if (rules->issuers != NULL && !is_of_any_issuer(caller, rules->issuers)) {
        *needed = rules->issuers->names;
        return SCRUBBE_WRONG_ISSUER;
    }

    if (rules->claims != NULL && !has_claims(r, caller, rules->claims, needed))
    {
        return SCRUBBE_CLAIM_MISSING;
    }

    if (by_key && rules->environments != NULL
        && !scrubbe_text_has_word(
            rules->environments->names,
            scrubbe_environment_name(caller->identity.key_environment)))
    {
        *needed = rules->environments->names;
        return SCRUBBE_WRONG_ENVIRONMENT;
    }

    /* A key acts in its owner's role only where a scope confines it. */
    if (rules->roles != NULL
        && ((by_key && scopes.len == 0)
            || !has_any_role(caller, rules->roles->names)))
    {
        *needed = rules->roles->names;
        return SCRUBBE_ROLE_MISSING;
    }

    return has_scopes(caller, scopes, needed) ? caller->outcome
                                              : SCRUBBE_SCOPE_MISSING;
}
