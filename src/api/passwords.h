/*
 * Password work for a call. Hashing and verifying run on the password queue's
 * threads. They answer 503 for a full queue, and recheck the caller afterwards.
 *
 * owner is who the queue is shared out by. Where a client has named an email it
 * is that, known or not, so that a 503 tells nothing about it.
 */

#ifndef NGX_HTTP_SCRUBBE_PASSWORDS_H
#define NGX_HTTP_SCRUBBE_PASSWORDS_H

#include "api/call.h"

typedef struct {
    bool right;
    ngx_str_t new_hash; /* not empty where the stored one is to be replaced */
} ngx_http_scrubbe_verification_t;

void ngx_http_scrubbe_hash_password(ngx_http_scrubbe_call_t *call,
                                    ngx_str_t owner, ngx_str_t password,
                                    ngx_str_t *hash,
                                    ngx_http_scrubbe_step_pt next);

void ngx_http_scrubbe_verify_password(ngx_http_scrubbe_call_t *call,
                                      ngx_str_t owner, ngx_str_t password,
                                      ngx_str_t hash,
                                      ngx_http_scrubbe_verification_t *result,
                                      ngx_http_scrubbe_step_pt next);

/*
 * Counts a wrong password in failed_login, by an email or a session's id, and
 * peeks for a right one. Only failures count, so they count after the hash.
 * Past the limit a right password is refused like a wrong one: however many
 * guesses are under way at once, no more than the limit learn their result.
 */
void ngx_http_scrubbe_count_guess(ngx_http_scrubbe_call_t *call, ngx_str_t by,
                                  bool wrong, ngx_http_scrubbe_step_pt next);


#endif
