/* Opening a connection: the look-up, each address in turn, then TLS. */

#include "redis/client.h"

#include "redis/tls.h"

#include <ngx_event_connect.h>

#define ERROR_TEXT_MAX 128


void
scrubbe_redis_hang_up(scrubbe_redis_link_t *link)
{
    scrubbe_redis_lookup_cancel(&link->lookup);

    if (link->connection == NULL) {
        return;
    }

#if (NGX_SSL)
    scrubbe_redis_tls_close(link->connection);
#endif

    ngx_close_connection(link->connection);
    link->connection = NULL;
}


static void
start_talking(scrubbe_redis_link_t *link)
{
    if (!scrubbe_redis_wire_open(link)) {
        scrubbe_redis_link_fail(link, "out of memory");
        return;
    }

    link->state = SCRUBBE_REDIS_GREETING;
    scrubbe_redis_greet(link);
}


#if (NGX_SSL)

static void
on_handshake(ngx_connection_t *c)
{
    scrubbe_redis_link_t *link = c->data;
    const char *problem = scrubbe_redis_tls_problem(
        c, link->node->endpoint.host, &link->redis->settings);

    if (problem != NULL) {
        scrubbe_redis_link_fail(link, "TLS: %s", problem);
        return;
    }

    start_talking(link);
}

#endif


static void
on_connected(ngx_event_t *event)
{
    ngx_connection_t *c = event->data;
    scrubbe_redis_link_t *link = c->data;
    int error = 0;
    socklen_t size = sizeof(error);

    if (getsockopt(c->fd, SOL_SOCKET, SO_ERROR, &error, &size) == -1) {
        error = ngx_socket_errno;
    }

    if (error != 0) {
        scrubbe_redis_dial_next(link, error);
        return;
    }

    /* Without it replies are only slower. */
    (void) ngx_tcp_nodelay(c);

#if (NGX_SSL)
    if (link->redis->tls != NULL) {
        scrubbe_redis_tls_handshake(link->redis->tls, c,
                                    link->node->endpoint.host, on_handshake);
        return;
    }
#endif

    start_talking(link);
}


static bool
connect_to(scrubbe_redis_link_t *link, ngx_uint_t address)
{
    ngx_peer_connection_t peer = {
        .sockaddr = &link->lookup.found.list[address].sockaddr,
        .socklen = link->lookup.found.lengths[address],
        .name = &link->node->name,
        .get = ngx_event_get_peer,
        .log = &link->redis->socket_log,
        .log_error = NGX_ERROR_ERR,
    };
    ngx_int_t rc = ngx_event_connect_peer(&peer);
    ngx_connection_t *c = peer.connection;

    if (rc != NGX_OK && rc != NGX_AGAIN) {
        return false;
    }

    c->data = link;
    c->read->handler = on_connected;
    c->write->handler = on_connected;

    link->connection = c;
    link->state = SCRUBBE_REDIS_CONNECTING;
    link->due =
        scrubbe_redis_clock(link->redis) + link->redis->settings.timeout;

    if (rc == NGX_OK) {
        ngx_post_event(c->write, &ngx_posted_events);
    }

    return true;
}


/* error is why the address before failed. */
void
scrubbe_redis_dial_next(scrubbe_redis_link_t *link, ngx_err_t error)
{
    u_char text[ERROR_TEXT_MAX];
    size_t length;

    scrubbe_redis_hang_up(link);

    while (link->next_address < link->lookup.found.count) {
        if (connect_to(link, link->next_address++)) {
            return;
        }

        error = ngx_socket_errno;
    }

    length = ngx_strerror(error, text, sizeof(text)) - text;
    scrubbe_redis_link_fail(link, "cannot connect: %*s", length, text);
}


static void
on_addresses(void *data)
{
    scrubbe_redis_link_t *link = data;

    if (link->lookup.found.count == 0) {
        scrubbe_redis_link_fail(link, "cannot look up its name: %s",
                                link->lookup.found.problem);
        return;
    }

    link->next_address = 0;
    scrubbe_redis_dial_next(link, 0);
}


/* A look-up has no time-out here: a slow resolver must get to finish. */
void
scrubbe_redis_dial(scrubbe_redis_link_t *link)
{
    link->state = SCRUBBE_REDIS_RESOLVING;
    link->lookup.done = on_addresses;
    link->lookup.data = link;
    scrubbe_redis_lookup_start(&link->lookup, &link->node->endpoint,
                               link->redis->lookups);
}
