/* All that a connection is told about its other end. */

#ifndef SCRUBBE_REDIS_SERVER_H
#define SCRUBBE_REDIS_SERVER_H

#include "redis/settings.h"

typedef struct {
    scrubbe_redis_endpoint_t endpoint;
    scrubbe_redis_mode_e mode; /* SINGLE for a primary that Sentinels monitor */
    ngx_str_t name;            /* for the log */
} scrubbe_redis_server_t;

#endif
