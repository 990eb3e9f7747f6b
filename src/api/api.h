/* "scrubbe_api NAME": the content handlers that a location can be given. */

#ifndef NGX_HTTP_SCRUBBE_API_H
#define NGX_HTTP_SCRUBBE_API_H

#include "conf/conf.h"

char *ngx_http_scrubbe_set_api(ngx_conf_t *cf, ngx_command_t *cmd, void *data);

#endif
