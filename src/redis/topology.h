/* Which node has which keys, kept up to date. */

#ifndef SCRUBBE_REDIS_TOPOLOGY_H
#define SCRUBBE_REDIS_TOPOLOGY_H

#include "redis/discovery.h"

typedef struct {
    scrubbe_redis_context_t *context;
    void (*on_refreshed)(void *data);
    void *data;

    const scrubbe_redis_discovery_t *discovery;
    scrubbe_redis_slot_map_t map;

    scrubbe_redis_node_t *source; /* the node that was asked last */
    ngx_msec_t asked_at;
    ngx_uint_t failed_refreshes; /* useless answers in a row */
    bool stale;
} scrubbe_redis_topology_t;

/* Connects to the seeds. False if out of memory. */
bool scrubbe_redis_topology_start(scrubbe_redis_topology_t *topology,
                                  scrubbe_redis_context_t *context,
                                  ngx_pool_t *pool,
                                  void (*on_refreshed)(void *data), void *data);

/* Fails the commands that its nodes have. */
void scrubbe_redis_topology_stop(scrubbe_redis_topology_t *topology);

/* Ticks the nodes, frees those that have left, and refreshes the map if due. */
void scrubbe_redis_topology_tick(scrubbe_redis_topology_t *topology);

/* Brings the next refresh forward. */
void scrubbe_redis_topology_mark_stale(scrubbe_redis_topology_t *topology);

/* Whether it is unknown so far, but an answer can be expected. */
bool scrubbe_redis_topology_is_loading(scrubbe_redis_topology_t *topology);

/* Whether origin's error is a redirect, and if so where to. */
bool scrubbe_redis_topology_redirect(scrubbe_redis_topology_t *topology,
                                     const scrubbe_redis_server_t *origin,
                                     const redisReply *error,
                                     scrubbe_redis_redirect_t *redirect);

#endif
