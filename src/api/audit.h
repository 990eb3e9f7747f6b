/*
 * The audit log's events; docs/operations.md lists them. A route reports a
 * change once the store has made it, and before it answers.
 */

#ifndef NGX_HTTP_SCRUBBE_AUDIT_H
#define NGX_HTTP_SCRUBBE_AUDIT_H

#include "api/call.h"

/* Where a request came from; it may be kept after the request has gone. */
typedef struct {
    const scrubbe_audit_log_t *audit;
    ngx_log_t *log;
    u_char address[NGX_SOCKADDR_STRLEN + 1];
} ngx_http_scrubbe_audit_origin_t;

/*
 * The time, the address and the caller are added. user is whom the event is
 * about, as stored: never text that a client merely sent, which could be a
 * mistyped password. details, which is taken over, holds no secret. Either
 * may be NULL.
 */
void ngx_http_scrubbe_audit(const ngx_http_scrubbe_call_t *call,
                            const char *event, const scrubbe_user_t *user,
                            json_t *details);

/* Takes details over, and adds the user's limits and the names in their meta.
 */
json_t *ngx_http_scrubbe_add_audited_terms(json_t *details,
                                           const scrubbe_user_t *user);

/* With the user's roles and state as the details. */
void ngx_http_scrubbe_audit_user(const ngx_http_scrubbe_call_t *call,
                                 const char *event, const scrubbe_user_t *user);

/* About the caller's own account. */
void ngx_http_scrubbe_audit_own(const ngx_http_scrubbe_call_t *call,
                                const char *event, json_t *details);

void ngx_http_scrubbe_audit_key_of(const ngx_http_scrubbe_call_t *call,
                                   const char *event,
                                   const scrubbe_user_t *owner,
                                   const scrubbe_key_t *key);

/* About a key of call->changed_user if that is set, or else of the caller. */
void ngx_http_scrubbe_audit_key(const ngx_http_scrubbe_call_t *call,
                                const char *event, const scrubbe_key_t *key);

/* For when the store has not answered, and so may have made a change. */
void ngx_http_scrubbe_audit_unconfirmed(const ngx_http_scrubbe_call_t *call);

/* For what an anonymous request has done once it has been answered. */
ngx_http_scrubbe_audit_origin_t
ngx_http_scrubbe_audit_origin(const ngx_http_scrubbe_call_t *call);
void ngx_http_scrubbe_audit_later(const ngx_http_scrubbe_audit_origin_t *origin,
                                  const char *event, const scrubbe_user_t *user,
                                  json_t *details);
void ngx_http_scrubbe_audit_unconfirmed_later(
    const ngx_http_scrubbe_audit_origin_t *origin, const char *route);

#endif
