/*
 * Password work for a call, on the password queue's threads. Both answer 503
 * for a full queue, and recheck the caller after the wait.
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

#endif
