/*
 * Errands: what a route does about an address once it has answered, so that
 * neither the answer nor its timing depends on whose address that is. An
 * errand has a pool of its own, and logs what it fails to do.
 *
 * Each function starts one for call->check->account, or returns false where
 * too many are under way or memory ran out.
 */

#ifndef NGX_HTTP_SCRUBBE_ERRANDS_H
#define NGX_HTTP_SCRUBBE_ERRANDS_H

#include "api/call.h"

/* Takes the names in call->user, call->new_password and its call->new_hash. */
bool ngx_http_scrubbe_register_later(const ngx_http_scrubbe_call_t *call);

/* The account is a user's id where call->user has one. */
bool ngx_http_scrubbe_mail_code_later(const ngx_http_scrubbe_call_t *call);

bool ngx_http_scrubbe_mail_link_later(const ngx_http_scrubbe_call_t *call);

#endif
