/* A session's tokens, as login and refresh-token answer them. */

#ifndef NGX_HTTP_SCRUBBE_TOKENS_H
#define NGX_HTTP_SCRUBBE_TOKENS_H

#include "conf/conf.h"

/* Of the user it reads the id, email and roles. A new object, or NULL. */
json_t *ngx_http_scrubbe_new_tokens(const ngx_http_scrubbe_main_conf_t *conf,
                                    const scrubbe_user_t *user,
                                    const scrubbe_session_t *session);

#endif
