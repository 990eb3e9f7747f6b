#include "gate/outcome.h"

#include "store/record.h"

#define PASSES(word)                                                           \
    {                                                                          \
        ngx_string(word), 0, false, ngx_string("")                             \
    }
#define REFUSES(word, status, message)                                         \
    {                                                                          \
        ngx_string(word), status, false, ngx_string(message)                   \
    }
#define REJECTS(word, message)                                                 \
    {                                                                          \
        ngx_string(word), 401, true, ngx_string(message)                       \
    }

/* A message that ends in ": " is completed by what is needed. */
const ngx_http_scrubbe_outcome_info_t ngx_http_scrubbe_outcomes[] = {
    /* Nothing passes for want of a decision. */
    [SCRUBBE_UNDECIDED] = REFUSES("error", 500, "Internal server error"),

    [SCRUBBE_OK] = PASSES("ok"),
    [SCRUBBE_ANONYMOUS] = PASSES("anonymous"),
    [SCRUBBE_SIGNED_ONLY] = PASSES("signed_only"),
    [SCRUBBE_LIMITED_DRY_RUN] = PASSES("limited_dry_run"),
    [SCRUBBE_PREFLIGHT] = PASSES("preflight"),

    [SCRUBBE_BAD_REQUEST] = REFUSES("bad_request", 400, ""),
    [SCRUBBE_TOO_MANY_OVERRIDES] =
        REFUSES("bad_request", 400,
                "limits would name more than " SCRUBBE_TEXT_OF(
                    SCRUBBE_OVERRIDES_MAX) " groups: remove some with null"),
    [SCRUBBE_TOO_MUCH_META] =
        REFUSES(
            "bad_request", 400,
            "meta would have more than " SCRUBBE_TEXT_OF(SCRUBBE_META_NAMES_MAX) " names or " SCRUBBE_TEXT_OF(
                SCRUBBE_META_SIZE_MAX) " bytes: remove some with null"),

    [SCRUBBE_NO_CREDENTIAL] =
        REFUSES("credential_missing", 401,
                "Authentication required: send a Bearer token or an X-API-Key"),
    [SCRUBBE_TOKEN_MISSING] = REFUSES(
        "token_missing", 401, "Authentication required: send a Bearer token"),
    [SCRUBBE_TOKEN_INVALID] = REJECTS("token_invalid", "Invalid token"),
    [SCRUBBE_TOKEN_TOO_OLD] = REJECTS("token_expired", "Token expired"),
    [SCRUBBE_TOKEN_WRONG_TYPE] =
        REJECTS("token_wrong_type", "Wrong type of token: access and refresh "
                                    "tokens cannot stand in for each other"),
    [SCRUBBE_TOKEN_REVOKED] =
        REJECTS("token_revoked", "Token revoked: this login has ended"),
    [SCRUBBE_TOKEN_REUSED] = REJECTS(
        "token_reused", "Refresh token already used: this login has ended"),
    [SCRUBBE_KEY_MISSING] = REFUSES(
        "key_missing", 401, "Authentication required: send an X-API-Key"),
    [SCRUBBE_KEY_INVALID] = REJECTS("key_invalid", "Invalid API key"),
    [SCRUBBE_KEY_TOO_OLD] = REJECTS("key_expired", "API key expired"),
    [SCRUBBE_KEY_WAS_REVOKED] = REJECTS("key_revoked", "API key revoked"),
    [SCRUBBE_KEY_WAS_SUSPENDED] = REJECTS("key_suspended", "API key suspended"),
    [SCRUBBE_USER_DISABLED] = REJECTS("user_disabled", "Account disabled"),
    [SCRUBBE_LOGIN_FAILED] =
        REFUSES("login_failed", 401, "Invalid email or password"),
    [SCRUBBE_WRONG_PASSWORD] =
        REFUSES("wrong_password", 401, "currentPassword is wrong"),
    [SCRUBBE_WRONG_CODE] =
        REFUSES("wrong_code", 401, "The code is wrong, used or expired"),
    [SCRUBBE_WRONG_RESET_TOKEN] = REFUSES(
        "wrong_reset_token", 401,
        "The reset token is wrong, used or expired: ask for a new link"),

    [SCRUBBE_SCOPE_MISSING] = REFUSES("scope_missing", 403, "Missing scope: "),
    [SCRUBBE_OWNER_LACKS_SCOPE] =
        REFUSES("scope_missing", 403,
                "None of this account's roles grants the scope: "),
    [SCRUBBE_ROLE_MISSING] = REFUSES(
        "role_missing", 403, "Requires a user with one of these roles: "),
    [SCRUBBE_WRONG_ENVIRONMENT] =
        REFUSES("wrong_environment", 403,
                "Requires a key of one of these environments: "),
    [SCRUBBE_WRONG_ISSUER] = REFUSES(
        "wrong_issuer", 403, "Requires a caller of one of these issuers: "),
    [SCRUBBE_CLAIM_MISSING] =
        REFUSES("claim_missing", 403,
                "Requires a token with an accepted value in this claim: "),
    [SCRUBBE_CROSS_SITE] =
        REFUSES("cross_site", 403,
                "A cookie does not authorize this request from another origin: "
                "send the token in the Authorization header"),
    [SCRUBBE_CROSS_SITE_LOGIN] =
        REFUSES("cross_site", 403,
                "A page of another origin cannot sign this browser in"),
    [SCRUBBE_ORIGIN_REFUSED] =
        REFUSES("origin_refused", 403, "This origin is not allowed"),
    [SCRUBBE_EMAIL_UNVERIFIED] = REFUSES(
        "email_unverified", 403,
        "Email address not verified: enter the code that was mailed to it"),
    [SCRUBBE_IMPORT_UNVERIFIED] = REFUSES(
        "email_unverified", 403,
        "Email address not verified: reset the password, or ask an admin"),
    [SCRUBBE_ADDRESS_REFUSED] =
        REFUSES("address_refused", 403,
                "This API key may not be used from this IP address"),
    [SCRUBBE_IPS_SET_BY_ADMIN] =
        REFUSES("admin_required", 403,
                "An admin has set this key's allowedIps, so only an admin can "
                "change them"),

    [SCRUBBE_NO_ROUTE] = REFUSES("not_found", 404, "Route not found"),
    [SCRUBBE_ROUTE_OFF] = REFUSES(
        "not_found", 404, "This route is off; the configuration needs: "),
    [SCRUBBE_NO_SUCH_USER] = REFUSES("not_found", 404, "User not found"),
    [SCRUBBE_NO_SUCH_KEY] = REFUSES("not_found", 404, "API key not found"),
    [SCRUBBE_NO_SUCH_SESSION] = REFUSES("not_found", 404, "Session not found"),
    [SCRUBBE_NO_SUCH_GROUP] =
        REFUSES("not_found", 404, "Limit group not found"),
    [SCRUBBE_WRONG_METHOD] =
        REFUSES("wrong_method", 405, "Method not allowed; this route takes: "),

    [SCRUBBE_EMAIL_TAKEN] =
        REFUSES("conflict", 409, "A user with this email already exists"),
    [SCRUBBE_ID_TAKEN] =
        REFUSES("conflict", 409, "A user with this id already exists"),
    [SCRUBBE_CHANGED_MEANWHILE] = REFUSES(
        "conflict", 409, "The user was changed by another request: try again"),
    [SCRUBBE_REVOKED_FOR_GOOD] =
        REFUSES("conflict", 409, "This API key is revoked: create a new one"),
    [SCRUBBE_EXPIRED_FOR_GOOD] =
        REFUSES("conflict", 409, "This API key has expired: create a new one"),
    [SCRUBBE_TOO_MANY_KEYS] =
        REFUSES("conflict", 409, "Too many API keys: delete one first"),
    [SCRUBBE_OWNER_UNVERIFIED] = REFUSES("conflict", 409,
                                         "This user's email is not verified: "
                                         "verify it before giving them a key"),
    [SCRUBBE_KEY_TAKEN] =
        REFUSES("conflict", 409, "This API key belongs to another account"),
    [SCRUBBE_KEY_RETIRED] =
        REFUSES("conflict", 409,
                "This API key was revoked or rotated: create a new one"),

    [SCRUBBE_TOO_LARGE] = REFUSES(
        "too_large", 413, "Request body too large; the limit in bytes is: "),
    [SCRUBBE_LIMITED] =
        REFUSES("limited", 429, "Too many requests, please try again later"),
    [SCRUBBE_COST_EXCEEDS_LIMIT] = REFUSES(
        "limited", 429,
        "The cost of this request exceeds the limit, so waiting will not help"),

    [SCRUBBE_INTERNAL_ERROR] = REFUSES("error", 500, "Internal server error"),
    [SCRUBBE_UNCHECKED] = REFUSES("unchecked", 500, "Internal server error"),
    [SCRUBBE_BAD_LIMIT] = REFUSES("bad_limit", 500, "Internal server error"),

    [SCRUBBE_REDIS_UNAVAILABLE] =
        REFUSES("redis_unavailable", 503,
                "Service unavailable, please try again later"),
    [SCRUBBE_NOT_WRITABLE] =
        REFUSES("redis_unavailable", 503, "Redis answers, but takes no writes"),
    [SCRUBBE_ISSUER_UNAVAILABLE] =
        REFUSES("issuer_unavailable", 503,
                "The keys of this token's issuer are unavailable, please try "
                "again later"),
    [SCRUBBE_BUSY] =
        REFUSES("busy", 503, "Service busy, please try again later"),
};


ngx_http_scrubbe_outcome_t
ngx_http_scrubbe_credential_outcome(scrubbe_store_status_t status)
{
    switch (status) {
    case SCRUBBE_STORE_NO_KEY:
        return SCRUBBE_KEY_INVALID;
    case SCRUBBE_STORE_KEY_REVOKED:
        return SCRUBBE_KEY_WAS_REVOKED;
    case SCRUBBE_STORE_KEY_EXPIRED:
        return SCRUBBE_KEY_TOO_OLD;
    default:
        return ngx_http_scrubbe_record_outcome(status);
    }
}


ngx_http_scrubbe_outcome_t
ngx_http_scrubbe_record_outcome(scrubbe_store_status_t status)
{
    static const ngx_http_scrubbe_outcome_t outcomes[SCRUBBE_STORE_STATUSES] = {
        [SCRUBBE_STORE_OK] = SCRUBBE_OK,
        [SCRUBBE_STORE_UNAVAILABLE] = SCRUBBE_REDIS_UNAVAILABLE,
        [SCRUBBE_STORE_UNREADABLE] = SCRUBBE_REDIS_UNAVAILABLE,
        [SCRUBBE_STORE_UNCOUNTED] = SCRUBBE_REDIS_UNAVAILABLE,
        [SCRUBBE_STORE_NO_USER] = SCRUBBE_NO_SUCH_USER,
        [SCRUBBE_STORE_USER_DISABLED] = SCRUBBE_USER_DISABLED,
        [SCRUBBE_STORE_USER_UNVERIFIED] = SCRUBBE_IMPORT_UNVERIFIED,
        [SCRUBBE_STORE_USER_CHANGED] = SCRUBBE_CHANGED_MEANWHILE,
        [SCRUBBE_STORE_EMAIL_TAKEN] = SCRUBBE_EMAIL_TAKEN,
        [SCRUBBE_STORE_ID_TAKEN] = SCRUBBE_ID_TAKEN,
        [SCRUBBE_STORE_NO_SESSION] = SCRUBBE_TOKEN_REVOKED,
        [SCRUBBE_STORE_TOKEN_REUSED] = SCRUBBE_TOKEN_REUSED,
        [SCRUBBE_STORE_NO_KEY] = SCRUBBE_NO_SUCH_KEY,
        [SCRUBBE_STORE_KEY_REVOKED] = SCRUBBE_REVOKED_FOR_GOOD,
        [SCRUBBE_STORE_KEY_SUSPENDED] = SCRUBBE_KEY_WAS_SUSPENDED,
        [SCRUBBE_STORE_KEY_EXPIRED] = SCRUBBE_EXPIRED_FOR_GOOD,
        [SCRUBBE_STORE_TOO_MANY_KEYS] = SCRUBBE_TOO_MANY_KEYS,
        [SCRUBBE_STORE_KEY_TAKEN] = SCRUBBE_KEY_TAKEN,
        [SCRUBBE_STORE_KEY_RETIRED] = SCRUBBE_KEY_RETIRED,
        [SCRUBBE_STORE_ADDRESS_REFUSED] = SCRUBBE_ADDRESS_REFUSED,
        [SCRUBBE_STORE_IPS_SET_BY_ADMIN] = SCRUBBE_IPS_SET_BY_ADMIN,
        [SCRUBBE_STORE_TOO_MANY_OVERRIDES] = SCRUBBE_TOO_MANY_OVERRIDES,
        [SCRUBBE_STORE_TOO_MUCH_META] = SCRUBBE_TOO_MUCH_META,
    };

    return outcomes[status];
}
