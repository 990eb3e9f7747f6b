/*
 * One request to a route. A handler is a chain of steps, each of which ends
 * by starting something that calls the next, or by answering. Once it has
 * done either, the call may be gone and must not be touched.
 */

#ifndef NGX_HTTP_SCRUBBE_CALL_H
#define NGX_HTTP_SCRUBBE_CALL_H

#include "api/fields.h"
#include "api/routes.h"
#include "gate/check.h"
#include "gate/json.h"
#include "store/keys.h"

struct ngx_http_scrubbe_call_s {
    ngx_http_scrubbe_check_t *check;
    ngx_http_request_t *request;
    const ngx_http_scrubbe_main_conf_t *conf;
    ngx_http_scrubbe_match_t match;

    ngx_http_scrubbe_fields_t body;
    off_t body_max;
    off_t body_seen;
    bool body_late; /* nginx had to wait for it */
    bool oversized; /* so the check runs with no "prepare" */

    ngx_http_scrubbe_step_pt next;
    ngx_http_scrubbe_step_pt if_refused; /* in place of answering a refusal */
    scrubbe_store_t *store;
    bool handles_status;
    scrubbe_store_status_t status;

    /* What steps hand on to each other. */
    scrubbe_user_t user;
    scrubbe_key_t key;
    u_char raw_key[SCRUBBE_KEY_LEN];
    scrubbe_key_hash_t key_hash;
    scrubbe_session_t session;
    ngx_str_t password;
    ngx_str_t new_password;
    ngx_str_t new_hash;
    bool password_right;
    void *data;
};

/* With no route yet. NULL for lack of memory. */
ngx_http_scrubbe_call_t *ngx_http_scrubbe_call_create(ngx_http_request_t *r);

/* Answers 404, or 405 where call->match allows other methods. */
void ngx_http_scrubbe_answer_no_route(ngx_http_scrubbe_call_t *call);

/* The call that a request is making, or NULL. */
ngx_http_scrubbe_call_t *ngx_http_scrubbe_find_call(ngx_http_request_t *r);

/*
 * The store, for one operation: next is called if it succeeds, and any other
 * status is answered. With "whatever", next is called for all but an outage,
 * and finds the status in the call.
 */
scrubbe_store_t *ngx_http_scrubbe_then(ngx_http_scrubbe_call_t *call,
                                       ngx_http_scrubbe_step_pt next);
scrubbe_store_t *ngx_http_scrubbe_then_whatever(ngx_http_scrubbe_call_t *call,
                                                ngx_http_scrubbe_step_pt next);

/*
 * Counts a wrong password in failed_login, by an email or a login's id. Only
 * failures count, so they count after the hash. Past the limit a right password
 * is refused like a wrong one: however many guesses are under way at once, no
 * more than the limit learn their result.
 */
void ngx_http_scrubbe_count_guess(ngx_http_scrubbe_call_t *call, ngx_str_t by,
                                  bool wrong, ngx_http_scrubbe_step_pt next);

/*
 * For a route's "overrules": the caller is good, and Redis only could not count
 * the request. Its being full must not keep anyone from revoking.
 */
bool ngx_http_scrubbe_is_only_uncounted(const ngx_http_scrubbe_call_t *call);

/*
 * Comes after every wait: asks whether the caller, if there is one, may still
 * use the route. A refusal is answered.
 */
void ngx_http_scrubbe_confirm(ngx_http_scrubbe_call_t *call,
                              ngx_http_scrubbe_step_pt next);

/* body.c */

/* Has nginx receive the body; one over the route's limit is answered. */
void ngx_http_scrubbe_receive_body(ngx_http_scrubbe_call_t *call,
                                   ngx_http_scrubbe_step_pt next);

/* Fills call->body from what was received. False where it cannot be read. */
bool ngx_http_scrubbe_parse_body(ngx_http_scrubbe_call_t *call);

/* passwords.c. Both answer 503 for a full queue, and confirm after it. */

/* Sets call->new_hash. */
void ngx_http_scrubbe_hash_password(ngx_http_scrubbe_call_t *call,
                                    ngx_str_t password,
                                    ngx_http_scrubbe_step_pt next);

/* Sets call->password_right, and call->new_hash if hash is to be replaced. */
void ngx_http_scrubbe_verify_password(ngx_http_scrubbe_call_t *call,
                                      ngx_str_t password, ngx_str_t hash,
                                      ngx_http_scrubbe_step_pt next);

/* answer.c */

/* Takes data over; NULL stands for a failure to make it. */
void ngx_http_scrubbe_succeed(ngx_http_scrubbe_call_t *call, ngx_uint_t status,
                              const char *message, json_t *data);

/* The same with 200 and an array, whose items are JSON already. */
void ngx_http_scrubbe_succeed_with_items(ngx_http_scrubbe_call_t *call,
                                         const char *message,
                                         const ngx_str_t *items, size_t count);

void ngx_http_scrubbe_fail(ngx_http_scrubbe_call_t *call,
                           ngx_http_scrubbe_outcome_t outcome);

/* Takes data over, if there is any. */
void ngx_http_scrubbe_fail_with(ngx_http_scrubbe_call_t *call,
                                ngx_http_scrubbe_outcome_t outcome,
                                json_t *data);

/* Answers 400, and returns true, if the body or a field of it is wrong. */
bool ngx_http_scrubbe_reject_body(ngx_http_scrubbe_call_t *call);

/* For handlers outside the routes; returns the code to finalize with. */
ngx_int_t ngx_http_scrubbe_send(ngx_http_request_t *r, ngx_uint_t status,
                                ngx_str_t type, ngx_str_t body);

/* The header alone, as ngx_http_send_header(). length may be -1. */
ngx_int_t ngx_http_scrubbe_send_header(ngx_http_request_t *r, ngx_uint_t status,
                                       ngx_str_t type, off_t length);

#endif
