/*
 * The audit log's events; docs/operations.md lists them. A route reports a
 * change once the store has made it, and before it answers.
 */

#ifndef NGX_HTTP_SCRUBBE_AUDIT_H
#define NGX_HTTP_SCRUBBE_AUDIT_H

#include "api/call.h"

/*
 * The time, the address and the caller are added. user is whom the event is
 * about, as stored: never text that a client merely sent, which could be a
 * mistyped password. details, which is taken over, holds no secret. Either
 * may be NULL.
 */
void ngx_http_scrubbe_audit(const ngx_http_scrubbe_call_t *call,
                            const char *event, const scrubbe_user_t *user,
                            json_t *details);

/* With the user's roles and state as the details. */
void ngx_http_scrubbe_audit_user(const ngx_http_scrubbe_call_t *call,
                                 const char *event, const scrubbe_user_t *user);

/* About the caller's own account. */
void ngx_http_scrubbe_audit_own(const ngx_http_scrubbe_call_t *call,
                                const char *event, json_t *details);

/* About call->key, owned by call->user if that is set, or else the caller. */
void ngx_http_scrubbe_audit_key(const ngx_http_scrubbe_call_t *call,
                                const char *event);

/* For when the store has not answered, and so may have made a change. */
void ngx_http_scrubbe_audit_unconfirmed(const ngx_http_scrubbe_call_t *call);

#endif
