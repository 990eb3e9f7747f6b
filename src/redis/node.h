/* A server, a worker's connections to it, and whether it is up. */

#ifndef SCRUBBE_REDIS_NODE_H
#define SCRUBBE_REDIS_NODE_H

#include "redis/connection.h"

typedef struct scrubbe_redis_node_s scrubbe_redis_node_t;

typedef struct {
    void (*on_up)(void *data);

    /* Something suggests that the topology has changed. */
    void (*on_stale)(void *data);

    bool (*owns_slot)(void *data, const scrubbe_redis_node_t *node,
                      ngx_uint_t slot);
} scrubbe_redis_node_handlers_t;

struct scrubbe_redis_node_s {
    scrubbe_redis_context_t *context;
    const scrubbe_redis_node_handlers_t *handlers;
    void *data;

    scrubbe_redis_server_t server;
    u_char name_data[sizeof("Redis Sentinel at []:65535")
                     + SCRUBBE_REDIS_HOST_MAX];
    scrubbe_redis_connection_t connections[SCRUBBE_REDIS_KINDS];

    bool down;
    uint32_t down_reason; /* a checksum, to log only a change */
    ngx_msec_t backoff;
    bool warned_of_eviction;
    bool warned_of_persistence;

    /* Written by the slot map. */
    ngx_queue_t place;
    bool seed;   /* named in the configuration */
    bool listed; /* part of the topology as it was last heard */
};

/* NULL if out of memory. It does not connect yet. */
scrubbe_redis_node_t *scrubbe_redis_node_create(
    scrubbe_redis_context_t *context, const scrubbe_redis_endpoint_t *endpoint,
    scrubbe_redis_mode_e mode, const scrubbe_redis_node_handlers_t *handlers,
    void *data);

/* Fails all of its commands. */
void scrubbe_redis_node_free(scrubbe_redis_node_t *node);

/* Opens its main connection, and keeps that open. */
void scrubbe_redis_node_connect(scrubbe_redis_node_t *node);

/* Only to a node that is not down. */
void scrubbe_redis_node_send(scrubbe_redis_node_t *node,
                             scrubbe_redis_command_t *command);

/*
 * Only to a node that is ready. The handler's data is the node. False, with the
 * node down, if out of memory.
 */
bool scrubbe_redis_node_send_internal(scrubbe_redis_node_t *node,
                                      const ngx_str_t *argv, ngx_uint_t argc,
                                      scrubbe_redis_internal_pt handler);

bool scrubbe_redis_node_is_ready(const scrubbe_redis_node_t *node);

/* Returns whether it still has commands. */
bool scrubbe_redis_node_tick(scrubbe_redis_node_t *node);

#endif
