/*
 * What the files of the client share.
 *
 * A call's command is routed to a node, waits on one of that node's links, is
 * written with the others of its turn of the event loop, and is matched with
 * its reply by order. A command that runs out of time keeps its place in that
 * order, so a late reply is dropped and reaches no one else.
 *
 * Sending only queues and posts events, and nodes are freed only by the tick,
 * so a handler can never pull a link away from under the code that called it.
 */

#ifndef SCRUBBE_REDIS_CLIENT_H
#define SCRUBBE_REDIS_CLIENT_H

#include "redis/redis.h"

#include "redis/lookup.h"
#include "redis/replies.h"
#include "redis/settings.h"

#include <ngx_event.h>

#define SCRUBBE_REDIS_COMPLAINTS 8

#define scrubbe_redis_is_due(redis, time)                                      \
    ((ngx_msec_int_t) (scrubbe_redis_clock(redis) - (time)) >= 0)

typedef struct scrubbe_redis_node_s scrubbe_redis_node_t;
typedef struct scrubbe_redis_link_s scrubbe_redis_link_t;

/* For the client's own commands. Not called if the link closes first. */
typedef void (*scrubbe_redis_control_pt)(scrubbe_redis_link_t *link,
                                         const redisReply *reply);

typedef enum {
    SCRUBBE_REDIS_LANE_MAIN,    /* always open; decides if the node is down */
    SCRUBBE_REDIS_LANE_BULK,    /* opened at first use */
    SCRUBBE_REDIS_LANE_DURABLE, /* the same; WAIT blocks it */
    SCRUBBE_REDIS_LANES
} scrubbe_redis_lane_e;

typedef struct {
    ngx_queue_t place;  /* in the one queue where it is now */
    ngx_queue_t by_age; /* in redis->pending, until it is settled */
    scrubbe_redis_t *redis;
    scrubbe_redis_callback_t *call; /* NULL if no one listens */
    scrubbe_redis_control_pt control;
    const scrubbe_redis_script_t *script;
    redisReply *held_reply; /* until replicas have the change */
    ngx_msec_t deadline;
    uint64_t started;  /* microseconds, for the observer */
    ngx_uint_t target; /* a script's slot, or else the number of a primary */
    ngx_uint_t resends;
    scrubbe_redis_lane_e lane;
    bool pending;     /* its outcome has not been reported */
    bool in_flight;   /* written, and its reply is due */
    bool with_source; /* EVAL in place of EVALSHA */
    bool asking;      /* ASKING goes before it */
    bool asking_due;  /* and the reply to that has not come */
    ngx_uint_t argc;
    size_t capacity;
    size_t length;
    u_char arguments[]; /* encoded; for a script, from the key count on */
} scrubbe_redis_command_t;

/* One large command, an imported user's, must not fill the queue by itself. */
#define scrubbe_redis_command_weight(capacity)                                 \
    (sizeof(scrubbe_redis_command_t) + ngx_min(capacity, (size_t) 512 * 1024))

#define scrubbe_redis_first(queue)                                             \
    (ngx_queue_data(ngx_queue_head(queue), scrubbe_redis_command_t, place))

typedef enum {
    SCRUBBE_REDIS_CLOSED,
    SCRUBBE_REDIS_RESOLVING,
    SCRUBBE_REDIS_CONNECTING,
    SCRUBBE_REDIS_GREETING,
    SCRUBBE_REDIS_READY,
    SCRUBBE_REDIS_DRAINING /* closes once the replies that are due have come */
} scrubbe_redis_state_e;

/* One connection to a node, and what is queued for it. */
struct scrubbe_redis_link_s {
    scrubbe_redis_t *redis;
    scrubbe_redis_node_t *node;
    scrubbe_redis_state_e state;
    ngx_msec_t due; /* the next attempt, its end, or the next heartbeat */
    ngx_msec_t silent_since;

    scrubbe_redis_lookup_t lookup;
    ngx_uint_t next_address;
    ngx_connection_t *connection;

    ngx_event_t flush;
    ngx_buf_t output;
    redisReader *reader;
    size_t reply_size;

    ngx_queue_t controls; /* written first, and before the link is ready */
    ngx_queue_t waiting;
    ngx_queue_t sent;

    ngx_queue_t unconfirmed; /* answered; for the next WAIT */
    ngx_queue_t confirming;  /* answered before the WAIT that is under way */
    bool wait_sent;
    bool barrier_missed;
};

struct scrubbe_redis_node_s {
    ngx_queue_t place;
    scrubbe_redis_t *redis;
    scrubbe_redis_endpoint_t endpoint;
    u_char name_data[sizeof("Redis Sentinel at []:65535")
                     + SCRUBBE_REDIS_HOST_MAX];
    ngx_str_t name;
    bool seed;   /* named in the configuration */
    bool listed; /* part of the topology as it was last heard */
    bool wanted; /* its main link is kept open */
    bool down;
    uint32_t down_reason; /* a checksum, to log only a change */
    ngx_msec_t backoff;
    bool warned_of_eviction;
    bool warned_of_persistence;
    scrubbe_redis_link_t links[SCRUBBE_REDIS_LANES];
};

typedef struct {
    scrubbe_redis_node_t **owners; /* by slot; one entry outside a Cluster */
    scrubbe_redis_node_t **primaries;
    ngx_uint_t primary_count; /* 0 until the topology is known */
    scrubbe_redis_node_t *informant;
    ngx_msec_t asked_at;
    ngx_uint_t refusals; /* useless answers in a row */
    bool doubted;
} scrubbe_redis_topology_t;

struct scrubbe_redis_s {
    scrubbe_redis_settings_t settings;
    ngx_ssl_t *tls;
    scrubbe_work_queue_t *lookups;
    scrubbe_redis_observer_pt observer;
    void *observer_data;

    /* The rest is each worker's own. */

    ngx_log_t *log;
    ngx_log_t socket_log;
    struct {
        uint32_t checksum;
        time_t quiet_until;
    } complaints[SCRUBBE_REDIS_COMPLAINTS];

    ngx_queue_t nodes;
    ngx_uint_t node_count;
    scrubbe_redis_topology_t topology;
    ngx_uint_t barrier_tag;
    ngx_event_t tick;
    ngx_msec_t tick_interval;
    ngx_msec_t clock;
    ngx_msec_t clock_read_at; /* by nginx's clock */
    ngx_msec_t clock_step_max;

    ngx_queue_t pending; /* oldest first */
    ngx_event_t expiry;
    ngx_queue_t parked; /* to be routed again shortly */
    ngx_event_t unpark;
    ngx_queue_t failed; /* to be reported in this turn */
    ngx_queue_t unsent; /* the same, for calls that got no memory */
    ngx_event_t report;

    ngx_queue_t spares;
    ngx_uint_t spare_count;
    size_t command_weight;
};

/* client.c */

/*
 * The milliseconds by which all deadlines go. It stands still while the worker
 * is too busy to look at its sockets, since that delay is not Redis's.
 */
ngx_msec_t scrubbe_redis_clock(scrubbe_redis_t *redis);

void scrubbe_redis_init_event(scrubbe_redis_t *redis, ngx_event_t *event,
                              ngx_event_handler_pt handler, void *data);
void scrubbe_redis_cancel_event(ngx_event_t *event);

/* command.c: memory and encoding. NULL means out of memory. */

scrubbe_redis_command_t *scrubbe_redis_command_create(scrubbe_redis_t *redis,
                                                      const ngx_str_t *argv,
                                                      ngx_uint_t argc);
scrubbe_redis_command_t *
scrubbe_redis_command_create_eval(scrubbe_redis_t *redis,
                                  const scrubbe_redis_eval_t *eval);
void scrubbe_redis_command_move(scrubbe_redis_command_t *command,
                                ngx_queue_t *queue);
void scrubbe_redis_command_free(scrubbe_redis_command_t *command);
void scrubbe_redis_free_spares(scrubbe_redis_t *redis);

/* At least as much as writing it takes. */
size_t scrubbe_redis_command_size(const scrubbe_redis_command_t *command);
u_char *scrubbe_redis_command_write(const scrubbe_redis_command_t *command,
                                    u_char *out);

/* call.c: deadlines and outcomes */

void scrubbe_redis_calls_start(scrubbe_redis_t *redis);
void scrubbe_redis_calls_stop(scrubbe_redis_t *redis);

/* Runs the handler, and frees the command unless its reply is still due. */
void scrubbe_redis_settle(scrubbe_redis_command_t *command,
                          const redisReply *reply);

/* These report later in this turn, so they are safe anywhere. */
void scrubbe_redis_fail(scrubbe_redis_command_t *command);
void scrubbe_redis_fail_all(ngx_queue_t *commands);

/* route.c: where a command goes, at first and after an error */

void scrubbe_redis_route(scrubbe_redis_command_t *command);
void scrubbe_redis_route_all(ngx_queue_t *commands);
void scrubbe_redis_route_error(scrubbe_redis_link_t *link,
                               scrubbe_redis_command_t *command,
                               const redisReply *error);

/* topology.c: which node has which keys */

bool scrubbe_redis_topology_start(scrubbe_redis_t *redis, ngx_pool_t *pool);
void scrubbe_redis_topology_tick(scrubbe_redis_t *redis);

/* Whether it is unknown so far, but an answer can be expected. */
bool scrubbe_redis_topology_is_coming(scrubbe_redis_t *redis);

/* node.c */

/* Finds or adds it; NULL if there is no room. */
scrubbe_redis_node_t *
scrubbe_redis_node_get(scrubbe_redis_t *redis,
                       const scrubbe_redis_endpoint_t *endpoint);
scrubbe_redis_node_t *scrubbe_redis_node_add(scrubbe_redis_t *redis,
                                             const scrubbe_redis_endpoint_t *at,
                                             bool seed);

/* The first for NULL, and NULL after the last. */
scrubbe_redis_node_t *scrubbe_redis_node_next(scrubbe_redis_t *redis,
                                              scrubbe_redis_node_t *node);
bool scrubbe_redis_node_is_sentinel(const scrubbe_redis_node_t *node);
void scrubbe_redis_node_want(scrubbe_redis_node_t *node);
void scrubbe_redis_node_up(scrubbe_redis_node_t *node);
void scrubbe_redis_node_down(scrubbe_redis_node_t *node, ngx_str_t reason);

/* May free the node. */
void scrubbe_redis_node_tick(scrubbe_redis_node_t *node);
void scrubbe_redis_node_free(scrubbe_redis_node_t *node);

/* link.c: the life of a connection */

void scrubbe_redis_link_init(scrubbe_redis_link_t *link,
                             scrubbe_redis_node_t *node);
void scrubbe_redis_link_tick(scrubbe_redis_link_t *link);
void scrubbe_redis_link_send(scrubbe_redis_link_t *link,
                             scrubbe_redis_command_t *command);

/* Only on an open link. NULL, with the link failed, if out of memory. */
scrubbe_redis_command_t *
scrubbe_redis_link_ask(scrubbe_redis_link_t *link, const ngx_str_t *argv,
                       ngx_uint_t argc, scrubbe_redis_control_pt handler);
void scrubbe_redis_link_ready(scrubbe_redis_link_t *link);
bool scrubbe_redis_link_has_calls(scrubbe_redis_link_t *link);

/* Fails what was written, and keeps what was not. */
void scrubbe_redis_link_close(scrubbe_redis_link_t *link);

/* The connection has ended, which is routine if it had been working. */
void scrubbe_redis_link_lost(scrubbe_redis_link_t *link);

/* The server cannot be used. */
void scrubbe_redis_link_fail(scrubbe_redis_link_t *link, const char *format,
                             ...);
void scrubbe_redis_link_refused(scrubbe_redis_link_t *link,
                                const redisReply *error);

/* dial.c: look-up, connection and TLS, up to the greeting */

void scrubbe_redis_dial(scrubbe_redis_link_t *link);
void scrubbe_redis_dial_next(scrubbe_redis_link_t *link, ngx_err_t error);
void scrubbe_redis_hang_up(scrubbe_redis_link_t *link);

/* wire.c: bytes out, replies in */

bool scrubbe_redis_wire_open(scrubbe_redis_link_t *link);
void scrubbe_redis_wire_write(scrubbe_redis_link_t *link);
void scrubbe_redis_wire_close(scrubbe_redis_link_t *link);

/* greeting.c: whether a server is fit for use */

void scrubbe_redis_greet(scrubbe_redis_link_t *link);
void scrubbe_redis_heartbeat(scrubbe_redis_link_t *link);

/* durable.c: takes reply over, and settles once replicas have the change */

void scrubbe_redis_confirm(scrubbe_redis_link_t *link,
                           scrubbe_redis_command_t *command, redisReply *reply);

#endif
