/* From an endpoint to socket addresses, without blocking the worker. */

#ifndef SCRUBBE_REDIS_LOOKUP_H
#define SCRUBBE_REDIS_LOOKUP_H

#include "redis/address.h"
#include "work/work.h"

#define SCRUBBE_REDIS_ADDRESSES_MAX 8

typedef struct scrubbe_redis_lookup_s scrubbe_redis_lookup_t;

typedef struct {
    ngx_sockaddr_t list[SCRUBBE_REDIS_ADDRESSES_MAX];
    socklen_t lengths[SCRUBBE_REDIS_ADDRESSES_MAX];
    ngx_uint_t count;
    const char *problem; /* why there are none */
} scrubbe_redis_addresses_t;

struct scrubbe_redis_lookup_s {
    void (*done)(void *data);
    void *data;
    scrubbe_job_t *job;
    scrubbe_redis_addresses_t found;
};

/* Calls lookup->done, at once where there is no name to look up. */
void scrubbe_redis_lookup_start(scrubbe_redis_lookup_t *lookup,
                                const scrubbe_redis_endpoint_t *endpoint,
                                scrubbe_work_queue_t *queue);
void scrubbe_redis_lookup_cancel(scrubbe_redis_lookup_t *lookup);

#endif
