/* A Lua script. Other folders get this through redis.h. */

#ifndef SCRUBBE_REDIS_SCRIPT_H
#define SCRUBBE_REDIS_SCRIPT_H

#include <ngx_config.h>
#include <ngx_core.h>

/* Static storage; the client fills in sha1 at first use. */
typedef struct {
    ngx_str_t source;
    u_char sha1[40];
} scrubbe_redis_script_t;

#endif
