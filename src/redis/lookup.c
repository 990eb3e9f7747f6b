#include "redis/lookup.h"

typedef struct {
    scrubbe_redis_lookup_t *lookup; /* not for the thread */
    scrubbe_redis_endpoint_t endpoint;
    scrubbe_redis_addresses_t found;
} lookup_job_t;


/* getaddrinfo(), because nginx's own resolver ignores /etc/hosts. */
static void
resolve(const scrubbe_redis_endpoint_t *endpoint, int flags,
        scrubbe_redis_addresses_t *found)
{
    struct addrinfo hints = { .ai_socktype = SOCK_STREAM, .ai_flags = flags };
    struct addrinfo *results;
    int error = getaddrinfo(endpoint->host, NULL, &hints, &results);

    if (error != 0) {
        found->problem = gai_strerror(error);
        return;
    }

    for (const struct addrinfo *result = results;
         result != NULL && found->count < SCRUBBE_REDIS_ADDRESSES_MAX;
         result = result->ai_next)
    {
        ngx_sockaddr_t *address = &found->list[found->count];

        if (result->ai_addrlen <= sizeof(*address)) {
            ngx_memcpy(address, result->ai_addr, result->ai_addrlen);
            ngx_inet_set_port(&address->sockaddr, endpoint->port);
            found->lengths[found->count++] = result->ai_addrlen;
        }
    }

    freeaddrinfo(results);
}


static void
set_socket_path(const char *path, scrubbe_redis_addresses_t *found)
{
    struct sockaddr_un *address = &found->list[0].sockaddr_un;

    address->sun_family = AF_UNIX;
    (void) ngx_cpystrn((u_char *) address->sun_path, (u_char *) path,
                       sizeof(address->sun_path));
    found->lengths[0] = sizeof(*address);
    found->count = 1;
}


static void
resolve_on_thread(void *data)
{
    lookup_job_t *job = data;

    resolve(&job->endpoint, 0, &job->found);
}


static void
on_resolved(void *data)
{
    const lookup_job_t *job = data;
    scrubbe_redis_lookup_t *lookup = job->lookup;

    lookup->job = NULL;
    lookup->found = job->found;
    lookup->done(lookup->data);
}


static bool
submit(scrubbe_redis_lookup_t *lookup, const scrubbe_redis_endpoint_t *endpoint,
       scrubbe_work_queue_t *queue)
{
    scrubbe_job_t *job = scrubbe_job_create(sizeof(lookup_job_t),
                                            resolve_on_thread, on_resolved);

    if (job == NULL) {
        return false;
    }

    *(lookup_job_t *) scrubbe_job_data(job) = (lookup_job_t){
        .lookup = lookup,
        .endpoint = *endpoint,
        .found = lookup->found,
    };

    lookup->job = scrubbe_job_submit(queue, job) ? job : NULL;

    return lookup->job != NULL;
}


void
scrubbe_redis_lookup_start(scrubbe_redis_lookup_t *lookup,
                           const scrubbe_redis_endpoint_t *endpoint,
                           scrubbe_work_queue_t *queue)
{
    lookup->found = (scrubbe_redis_addresses_t){ .problem = "out of memory" };

    if (endpoint->port == 0) {
        set_socket_path(endpoint->host, &lookup->found);

    } else if (scrubbe_redis_host_is_ip(endpoint->host)) {
        resolve(endpoint, AI_NUMERICHOST, &lookup->found);

    } else if (submit(lookup, endpoint, queue)) {
        return;
    }

    lookup->done(lookup->data);
}


void
scrubbe_redis_lookup_cancel(scrubbe_redis_lookup_t *lookup)
{
    if (lookup->job != NULL) {
        scrubbe_job_cancel(lookup->job);
        lookup->job = NULL;
    }
}
