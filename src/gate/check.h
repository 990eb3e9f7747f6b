/*
 * One location's check of one request: who is calling, are they within their
 * limits, and do the rules let them in. The access phase and the API's routes
 * both go through it. It is the module's context of the request.
 */

#ifndef NGX_HTTP_SCRUBBE_CHECK_H
#define NGX_HTTP_SCRUBBE_CHECK_H

#include "gate/state.h"

typedef enum {
    NGX_HTTP_SCRUBBE_AS_JSON,
    NGX_HTTP_SCRUBBE_AS_PAGE,
    NGX_HTTP_SCRUBBE_AS_REDIRECT, /* to the login page */
    NGX_HTTP_SCRUBBE_AS_GRPC
} ngx_http_scrubbe_refusal_form_t;

typedef struct ngx_http_scrubbe_check_s {
    ngx_http_request_t *request;
    const ngx_http_scrubbe_loc_conf_t *conf;
    ngx_http_scrubbe_state_t *state;

    /* The same, or that of the auth_request whose refusal this passes on. */
    const ngx_http_scrubbe_loc_conf_t *credential_conf;

    /* What to check; set before it runs. */
    const ngx_http_scrubbe_rules_t *rules;
    ngx_http_scrubbe_caller_t *caller; /* found by the rules, if not set */
    ngx_http_scrubbe_group_set_t groups;
    ngx_http_scrubbe_group_set_t peeks; /* of those, the ones not to count in */
    ngx_str_t account; /* an email, for groups that count by it */
    ngx_http_scrubbe_group_set_t reserve_covers; /* it may stand in for these */
    bool spares_caller; /* only a bad credential counts in the groups */
    bool allow_signed;
    bool takes_cookie;
    bool takes_leases;
    void (*handler)(void *data);
    void *data;

    /* The result. */
    ngx_http_scrubbe_outcome_t outcome;
    ngx_str_t needed;        /* completes the outcome's message */
    bool uncounted;          /* Redis was away, or could not count */
    bool challenge_is_final; /* a 401 that stands in for a 429 */

    struct ngx_http_scrubbe_check_s *earlier_admission;

    /* The refusal that is being sent, and the body that the filter gives it. */
    ngx_http_scrubbe_outcome_t refusal;
    ngx_http_scrubbe_refusal_form_t form;
    ngx_str_t replacement;

    /* While it runs. */
    ngx_queue_t queue;                       /* in state->checks */
    ngx_http_scrubbe_caller_t *fallbacks[3]; /* the last first; NULL is none */
    ngx_uint_t fallback_count;
    scrubbe_store_t *store;
    scrubbe_question_t question;
    ngx_http_scrubbe_group_set_t asked;    /* in the question under way */
    ngx_http_scrubbe_group_set_t answered; /* not to be asked about again */
    ngx_http_scrubbe_group_set_t waived;   /* the reserve stands in for these */
    bool reserve_due;
    bool bad_limit;
    bool suspended;
} ngx_http_scrubbe_check_t;

/* With the location's own rules and groups. NULL for lack of memory. */
ngx_http_scrubbe_check_t *ngx_http_scrubbe_check_create(ngx_http_request_t *r);

/* The current location's, or NULL. */
ngx_http_scrubbe_check_t *ngx_http_scrubbe_current_check(ngx_http_request_t *r);

/* Whom the current location accepted, or else an earlier one; or NULL. */
ngx_http_scrubbe_caller_t *
ngx_http_scrubbe_accepted_caller(ngx_http_request_t *r);

/*
 * True if the outcome is known at once; otherwise the handler is called when
 * it is. A check may run again, to count in more groups.
 */
bool ngx_http_scrubbe_check_run(ngx_http_scrubbe_check_t *check);

/* Makes its next run ask Redis about its caller again, and count nothing. */
void ngx_http_scrubbe_prepare_recheck(ngx_http_scrubbe_check_t *check);

#endif
