/* Where a server is. Uses no nginx function, so fuzzers link it alone. */

#ifndef SCRUBBE_REDIS_ADDRESS_H
#define SCRUBBE_REDIS_ADDRESS_H

#include "text/text.h"

#define SCRUBBE_REDIS_HOST_MAX 255

typedef struct {
    char host[SCRUBBE_REDIS_HOST_MAX + 1]; /* or a unix socket's path */
    in_port_t port;                        /* 0 for a unix socket */
} scrubbe_redis_endpoint_t;

typedef struct {
    scrubbe_redis_endpoint_t endpoint;
    ngx_str_t user;
    ngx_str_t password;
    ngx_uint_t database;
    bool tls;
} scrubbe_redis_url_t;

/*
 * Returns NULL, or what to change in words that quote nothing of text. The
 * credentials are decoded into space, which must hold text.len bytes.
 */
const char *scrubbe_redis_parse_url(ngx_str_t text, in_port_t default_port,
                                    u_char *space, scrubbe_redis_url_t *url);

/* A name or an IP address, without brackets. */
bool scrubbe_redis_parse_host(ngx_str_t text,
                              scrubbe_redis_endpoint_t *endpoint);
bool scrubbe_redis_parse_port(ngx_str_t text,
                              scrubbe_redis_endpoint_t *endpoint);
bool scrubbe_redis_parse_number(ngx_str_t text, ngx_uint_t max,
                                ngx_uint_t *number);

/* Splits text at the last separator; false, changing nothing, without one. */
bool scrubbe_redis_split_last(ngx_str_t text, u_char separator,
                              ngx_str_t *before, ngx_str_t *after);

bool scrubbe_redis_host_is_ip(const char *host);

#endif
