/*
 * What is known about a client's request. It outlives internal redirects and
 * is shared with subrequests, so each credential is checked once and each
 * group counts once.
 */

#ifndef NGX_HTTP_SCRUBBE_STATE_H
#define NGX_HTTP_SCRUBBE_STATE_H

#include "auth/authorization.h"
#include "conf/conf.h"
#include "gate/outcome.h"

typedef enum {
    NGX_HTTP_SCRUBBE_BY_BEARER,
    NGX_HTTP_SCRUBBE_BY_KEY,
    NGX_HTTP_SCRUBBE_BY_COOKIE
} ngx_http_scrubbe_method_t;

/* An API key as a client has sent it. */
typedef struct {
    const ngx_http_scrubbe_key_source_t *source;
    ngx_str_t value;
    ngx_str_t spelling; /* in a header or an argument, before decoding */
    bool repeated;
} ngx_http_scrubbe_sent_key_t;

/* By its length and its start; it may still be mistyped. */
#define ngx_http_scrubbe_looks_like_own_key(value)                             \
    ((value).len == SCRUBBE_KEY_LEN                                            \
     && scrubbe_text_starts_with(value, scrubbe_literal("sk_")))

/* Where a key's id has come from; see imported_keys.c. */
typedef enum {
    NGX_HTTP_SCRUBBE_KEY_SETTLED, /* nothing is left to try or to count */
    NGX_HTTP_SCRUBBE_KEY_WITHOUT_ID,
    NGX_HTTP_SCRUBBE_KEY_ID_IN_TEXT,
    NGX_HTTP_SCRUBBE_KEY_ID_FROM_CACHE,
    NGX_HTTP_SCRUBBE_KEY_ID_FROM_INDEX
} ngx_http_scrubbe_key_stage_t;

/* A credential that was presented, and whom it proves. */
typedef struct ngx_http_scrubbe_caller_s {
    ngx_http_scrubbe_method_t method;
    ngx_http_scrubbe_outcome_t outcome; /* UNDECIDED until Redis has answered */

    ngx_str_t token;
    scrubbe_session_ref_t session;
    scrubbe_key_id_t key;
    scrubbe_key_hash_t key_hash;
    ngx_http_scrubbe_key_stage_t key_stage;
    const scrubbe_counter_t *guesses; /* once they are too many */
    bool key_is_short;                /* enough to be guessed */
    ngx_http_scrubbe_sent_key_t sent_key;
    bool withheld; /* that key, from the upstream */
    bool use_due;  /* a cookie's session has to note that it is in use */

    /* Set once it is accepted. A key's identity has its owner's roles. */
    scrubbe_identity_t identity;
    ngx_msec_t confirmed_at;
    ngx_uint_t confirmations;
    ngx_str_t scopes;
    ngx_str_t granting_roles; /* from which the scopes were worked out */
    json_t *claims;           /* read from the token at first use */

    /* The same token as other issuers' keys read it, once they were asked. */
    struct ngx_http_scrubbe_caller_s *as_issued;
    ngx_str_t issuer; /* empty for a local user, who has a session */

    struct ngx_http_scrubbe_caller_s *earlier; /* in the state's list */
} ngx_http_scrubbe_caller_t;

/* A session cookie that has been taken out of the request. */
typedef struct ngx_http_scrubbe_sent_cookie_s {
    ngx_str_t name;
    ngx_str_t value;
    ngx_http_scrubbe_caller_t *caller; /* once it has been verified */
    struct ngx_http_scrubbe_sent_cookie_s *earlier;
} ngx_http_scrubbe_sent_cookie_t;

/* Accepted by Redis, which knows nothing of another issuer's tokens. */
#define ngx_http_scrubbe_is_revocable(caller)                                  \
    ((caller) != NULL && (caller)->outcome == SCRUBBE_OK                       \
     && (caller)->issuer.len == 0)

/* Its key was not looked up: Redis is away, or there were too many guesses. */
#define ngx_http_scrubbe_lookup_failed(caller)                                 \
    ((caller) != NULL                                                          \
     && ((caller)->outcome == SCRUBBE_LIMITED                                  \
         || (caller)->outcome == SCRUBBE_REDIS_UNAVAILABLE))

/* A group's counter, as this request left it. */
typedef struct {
    ngx_http_scrubbe_group_set_t group; /* empty for one that is in no set */
    const scrubbe_counter_t *counter;
} ngx_http_scrubbe_quota_t;

/* The counter of a group with charge=, in which Redis has not counted. */
typedef struct ngx_http_scrubbe_charge_s {
    ngx_uint_t group;
    scrubbe_counter_t counter;
    struct ngx_http_scrubbe_charge_s *earlier;
} ngx_http_scrubbe_charge_t;

/* A header that may come only once. */
typedef struct {
    ngx_str_t value;
    ngx_uint_t count;
} ngx_http_scrubbe_sent_t;

typedef struct ngx_http_scrubbe_state_s {
    const ngx_http_scrubbe_main_conf_t *conf;

    ngx_http_scrubbe_sent_t bearer;
    ngx_http_scrubbe_sent_t api_key;
    ngx_http_scrubbe_sent_cookie_t *cookies; /* the last first */
    const ngx_http_complex_value_t *source;  /* the last that was read */
    ngx_str_t source_token;

    ngx_http_scrubbe_caller_t
        *callers;                      /* all that were tried, the last first */
    ngx_http_scrubbe_caller_t *caller; /* whom the request passes as */
    const ngx_http_scrubbe_caller_t *last_tried; /* that decided a check */
    const ngx_http_scrubbe_caller_t *in_headers; /* whom X-Scrubbe-* name */
    ngx_uint_t confirmations_in_headers;
    bool token_refusal_logged;

    /* What has become of each group, over all checks. */
    ngx_http_scrubbe_group_set_t counted;
    ngx_http_scrubbe_group_set_t skipped; /* not counted, as one was over */
    ngx_http_scrubbe_group_set_t over;
    ngx_http_scrubbe_group_set_t enforced; /* not only in a dry run */
    ngx_array_t quotas;
    ngx_http_scrubbe_charge_t *uncounted; /* the last first */
    bool used_leases;
    bool asked_redis;
    bool redis_failed; /* a second try would only double the wait */

    /* Checks run one at a time, so that none overtakes a count under way. */
    ngx_queue_t checks;
    ngx_event_t *next_check;

    /* The checks that let the request in by its credential, the last first. */
    struct ngx_http_scrubbe_check_s *admissions;
    struct ngx_http_scrubbe_upload_s *upload;

    const ngx_http_scrubbe_cors_t *last_cors;
    const ngx_http_scrubbe_rules_t *last_rules; /* not a subrequest's */
    ngx_http_scrubbe_outcome_t outcome;
    ngx_http_scrubbe_outcome_t refusal; /* the last that the client was given */
    ngx_str_t refusal_scopes;           /* that it would have needed */
    bool refusal_asks_for_basic;
} ngx_http_scrubbe_state_t;

/* What $scrubbe_status names. */
#define ngx_http_scrubbe_final_outcome(state)                                  \
    ((state)->refusal != SCRUBBE_UNDECIDED ? (state)->refusal                  \
                                           : (state)->outcome)

/* NULL for a request that the module has not looked at. */
ngx_http_scrubbe_state_t *ngx_http_scrubbe_find_state(ngx_http_request_t *r);

/* Finds it or makes it; NULL for lack of memory. */
ngx_http_scrubbe_state_t *ngx_http_scrubbe_state(ngx_http_request_t *r);

/* Adds it to the state's callers, unless it is NULL; and returns it. */
ngx_http_scrubbe_caller_t *
ngx_http_scrubbe_remember_caller(ngx_http_scrubbe_state_t *state,
                                 ngx_http_scrubbe_caller_t *caller);

/* Its log, less the request line and referrer, which may hold tokens. */
ngx_log_t ngx_http_scrubbe_log(ngx_http_request_t *r);

/* Runs handler for a request that was suspended, as nginx's events do. */
void ngx_http_scrubbe_resume(ngx_http_request_t *r, void (*handler)(void *),
                             void *data);

#endif
