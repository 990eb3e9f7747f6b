/* charge=: what a request takes from its counters once it has ended. */

#ifndef NGX_HTTP_SCRUBBE_CHARGES_H
#define NGX_HTTP_SCRUBBE_CHARGES_H

#include "gate/state.h"

void ngx_http_scrubbe_take_charges(ngx_http_request_t *r,
                                   const ngx_http_scrubbe_state_t *state);

#endif
