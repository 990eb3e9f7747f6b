/* Which requests the usage history counts. */

#ifndef NGX_HTTP_SCRUBBE_HISTORY_H
#define NGX_HTTP_SCRUBBE_HISTORY_H

#include "gate/state.h"

/* For a request that has ended. */
void ngx_http_scrubbe_add_to_history(ngx_http_request_t *r,
                                     const ngx_http_scrubbe_state_t *state);

#endif
