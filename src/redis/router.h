/* Where a command goes, at first and after an error. */

#ifndef SCRUBBE_REDIS_ROUTER_H
#define SCRUBBE_REDIS_ROUTER_H

#include "redis/callback.h"
#include "redis/topology.h"

typedef struct {
    scrubbe_redis_context_t *context;
    scrubbe_redis_topology_t *topology;
    scrubbe_redis_pending_t *pending;
    scrubbe_redis_sender_t sender;

    ngx_queue_t deferred; /* to be routed again shortly */
    ngx_event_t retry;
} scrubbe_redis_router_t;

void scrubbe_redis_router_start(scrubbe_redis_router_t *router,
                                scrubbe_redis_context_t *context,
                                scrubbe_redis_topology_t *topology,
                                scrubbe_redis_pending_t *pending);

/* Fails the deferred commands. */
void scrubbe_redis_router_stop(scrubbe_redis_router_t *router);

/* For a pending command, which it completes or fails in the end. */
void scrubbe_redis_router_send(scrubbe_redis_router_t *router,
                               scrubbe_redis_command_t *command);

/* Routes the deferred commands now. */
void scrubbe_redis_router_retry(scrubbe_redis_router_t *router);

#endif
