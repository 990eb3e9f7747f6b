/*
 * nginx receives a whole body before it passes the request on, and the client
 * decides how long that takes. So a body that ends after its credential was
 * checked waits for a second check, and cannot outlast a revocation.
 */

#ifndef NGX_HTTP_SCRUBBE_UPLOAD_H
#define NGX_HTTP_SCRUBBE_UPLOAD_H

#include "gate/check.h"

void ngx_http_scrubbe_add_upload_filter(void);

/* For a check that has let its request in. */
void ngx_http_scrubbe_note_admission(ngx_http_scrubbe_check_t *check);

#endif
