/* What creating a user and importing one have in common. */

#ifndef NGX_HTTP_SCRUBBE_USERS_H
#define NGX_HTTP_SCRUBBE_USERS_H

#include "api/fields.h"
#include "store/users.h"

/* A verified user, created now, with all but a password. */
void ngx_http_scrubbe_read_new_user(ngx_http_scrubbe_fields_t *fields,
                                    scrubbe_user_t *user);

#endif
