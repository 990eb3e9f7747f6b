/* Every way that a request can fare, with its status, message and word. */

#ifndef NGX_HTTP_SCRUBBE_OUTCOME_H
#define NGX_HTTP_SCRUBBE_OUTCOME_H

#include "store/store.h"

typedef enum {
    SCRUBBE_UNDECIDED,

    SCRUBBE_OK,
    SCRUBBE_ANONYMOUS,
    SCRUBBE_SIGNED_ONLY,
    SCRUBBE_LIMITED_DRY_RUN,
    SCRUBBE_PREFLIGHT,

    SCRUBBE_BAD_REQUEST,
    SCRUBBE_TOO_MANY_OVERRIDES,
    SCRUBBE_TOO_MUCH_META,

    SCRUBBE_NO_CREDENTIAL,
    SCRUBBE_TOKEN_MISSING,
    SCRUBBE_TOKEN_INVALID,
    SCRUBBE_TOKEN_TOO_OLD,
    SCRUBBE_TOKEN_WRONG_TYPE,
    SCRUBBE_TOKEN_REVOKED,
    SCRUBBE_TOKEN_REUSED,
    SCRUBBE_KEY_MISSING,
    SCRUBBE_KEY_INVALID,
    SCRUBBE_KEY_TOO_OLD,
    SCRUBBE_KEY_WAS_REVOKED,
    SCRUBBE_KEY_WAS_SUSPENDED,
    SCRUBBE_USER_DISABLED,
    SCRUBBE_LOGIN_FAILED,
    SCRUBBE_WRONG_PASSWORD,
    SCRUBBE_WRONG_CODE,
    SCRUBBE_WRONG_RESET_TOKEN,

    SCRUBBE_SCOPE_MISSING,
    SCRUBBE_OWNER_LACKS_SCOPE,
    SCRUBBE_ROLE_MISSING,
    SCRUBBE_WRONG_ENVIRONMENT,
    SCRUBBE_WRONG_ISSUER,
    SCRUBBE_CLAIM_MISSING,
    SCRUBBE_CROSS_SITE,
    SCRUBBE_CROSS_SITE_LOGIN,
    SCRUBBE_ORIGIN_REFUSED,
    SCRUBBE_EMAIL_UNVERIFIED,
    SCRUBBE_IMPORT_UNVERIFIED,
    SCRUBBE_ADDRESS_REFUSED,
    SCRUBBE_IPS_SET_BY_ADMIN,

    SCRUBBE_NO_ROUTE,
    SCRUBBE_ROUTE_OFF,
    SCRUBBE_NO_SUCH_USER,
    SCRUBBE_NO_SUCH_KEY,
    SCRUBBE_NO_SUCH_SESSION,
    SCRUBBE_NO_SUCH_GROUP,
    SCRUBBE_WRONG_METHOD,

    SCRUBBE_EMAIL_TAKEN,
    SCRUBBE_ID_TAKEN,
    SCRUBBE_CHANGED_MEANWHILE,
    SCRUBBE_REVOKED_FOR_GOOD,
    SCRUBBE_EXPIRED_FOR_GOOD,
    SCRUBBE_TOO_MANY_KEYS,
    SCRUBBE_OWNER_UNVERIFIED,
    SCRUBBE_KEY_TAKEN,
    SCRUBBE_KEY_RETIRED,

    SCRUBBE_TOO_LARGE,
    SCRUBBE_LIMITED,
    SCRUBBE_COST_EXCEEDS_LIMIT, /* only gives LIMITED another message */

    SCRUBBE_INTERNAL_ERROR,
    SCRUBBE_UNCHECKED,
    SCRUBBE_BAD_LIMIT,

    SCRUBBE_REDIS_UNAVAILABLE,
    SCRUBBE_NOT_WRITABLE,
    SCRUBBE_ISSUER_UNAVAILABLE,
    SCRUBBE_BUSY,

    SCRUBBE_OUTCOME_COUNT
} ngx_http_scrubbe_outcome_t;

typedef struct {
    ngx_str_t word;      /* for $scrubbe_status */
    ngx_uint_t status;   /* 0 where the request may go on */
    bool bad_credential; /* one was sent, as RFC 6750's invalid_token */
    ngx_str_t message;
} ngx_http_scrubbe_outcome_info_t;

extern const ngx_http_scrubbe_outcome_info_t
    ngx_http_scrubbe_outcomes[SCRUBBE_OUTCOME_COUNT];

/* For logs. */
#define ngx_http_scrubbe_outcome_word(outcome)                                 \
    ((outcome) == SCRUBBE_UNDECIDED                                            \
         ? "undecided"                                                         \
         : (const char *) ngx_http_scrubbe_outcomes[outcome].word.data)

#define ngx_http_scrubbe_refuses(outcome)                                      \
    (ngx_http_scrubbe_outcomes[outcome].status != 0)

/* What a store's status means for a credential, and for a record asked for. */
ngx_http_scrubbe_outcome_t
ngx_http_scrubbe_credential_outcome(scrubbe_store_status_t status);
ngx_http_scrubbe_outcome_t
ngx_http_scrubbe_record_outcome(scrubbe_store_status_t status);

#endif
