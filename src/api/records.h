/* Users and keys as the API shows them. Each returns a new object, or NULL. */

#ifndef NGX_HTTP_SCRUBBE_RECORDS_H
#define NGX_HTTP_SCRUBBE_RECORDS_H

#include "store/keys.h"
#include "store/users.h"
#include "text/json.h"

json_t *ngx_http_scrubbe_user_json(const scrubbe_user_t *user);

/* With what only an admin needs. */
json_t *ngx_http_scrubbe_whole_user_json(const scrubbe_user_t *user);

json_t *ngx_http_scrubbe_key_json(const scrubbe_key_t *key);

#endif
