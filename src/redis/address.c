#include "redis/address.h"

#include "text/scan.h"

#define PORT_MAX     65535
#define DATABASE_MAX 65535
#define DIGITS_MAX   9
#define HEX_DIGITS   "0123456789abcdefABCDEF"


bool
scrubbe_redis_parse_number(ngx_str_t text, ngx_uint_t max, ngx_uint_t *number)
{
    int64_t value;

    if (!scrubbe_scan_number(&text, 1, DIGITS_MAX, &value) || text.len > 0
        || (ngx_uint_t) value > max)
    {
        return false;
    }

    *number = (ngx_uint_t) value;

    return true;
}


bool
scrubbe_redis_split_last(ngx_str_t text, u_char separator, ngx_str_t *before,
                         ngx_str_t *after)
{
    for (size_t end = text.len; end > 0; end--) {
        if (text.data[end - 1] == separator) {
            *before = scrubbe_text(text.data, end - 1);
            *after = scrubbe_text_skip(text, end);
            return true;
        }
    }

    return false;
}


bool
scrubbe_redis_host_is_ip(const char *host)
{
    struct in6_addr address;

    return inet_pton(AF_INET, host, &address) == 1
           || inet_pton(AF_INET6, host, &address) == 1;
}


static void
set_host(scrubbe_redis_endpoint_t *endpoint, ngx_str_t host)
{
    memcpy(endpoint->host, host.data, host.len);
    endpoint->host[host.len] = '\0';
}


bool
scrubbe_redis_parse_host(ngx_str_t text, scrubbe_redis_endpoint_t *endpoint)
{
    if (text.len == 0 || text.len > SCRUBBE_REDIS_HOST_MAX
        || !scrubbe_text_is_alphanumeric(text, ".-_:"))
    {
        return false;
    }

    set_host(endpoint, text);

    return strchr(endpoint->host, ':') == NULL
           || scrubbe_redis_host_is_ip(endpoint->host);
}


bool
scrubbe_redis_parse_port(ngx_str_t text, scrubbe_redis_endpoint_t *endpoint)
{
    ngx_uint_t port;

    if (!scrubbe_redis_parse_number(text, PORT_MAX, &port) || port == 0) {
        return false;
    }

    endpoint->port = (in_port_t) port;

    return true;
}


static bool
take_scheme(ngx_str_t *text, ngx_str_t scheme)
{
    if (!scrubbe_text_starts_with_nocase(*text, scheme)) {
        return false;
    }

    *text = scrubbe_text_skip(*text, scheme.len);

    return true;
}


static int
hex_value(u_char digit)
{
    return scrubbe_is_digit(digit) ? digit - '0' : (digit | 0x20) - 'a' + 10;
}


static bool
percent_decode(ngx_str_t text, u_char *space, ngx_str_t *decoded)
{
    size_t length = 0;

    for (size_t i = 0; i < text.len; i++) {
        u_char c = text.data[i];

        if (c == '%') {
            if (text.len - i < 3
                || !scrubbe_is_one_of(text.data[i + 1], HEX_DIGITS)
                || !scrubbe_is_one_of(text.data[i + 2], HEX_DIGITS))
            {
                return false;
            }

            c = (u_char) (hex_value(text.data[i + 1]) * 16
                          + hex_value(text.data[i + 2]));
            i += 2;
        }

        space[length++] = c;
    }

    *decoded = scrubbe_text(space, length);

    return true;
}


static const char *
parse_socket_path(ngx_str_t path, scrubbe_redis_endpoint_t *endpoint)
{
    struct sockaddr_un address;

    if (path.len == 0 || path.data[0] != '/' || scrubbe_text_has_control(path))
    {
        return "write a socket as unix:/absolute/path";
    }

    if (path.len >= sizeof(address.sun_path)) {
        return "the socket's path is too long; move it to a shorter one";
    }

    set_host(endpoint, path);

    return NULL;
}


static const char *
parse_host_and_port(ngx_str_t text, scrubbe_redis_endpoint_t *endpoint)
{
    ngx_str_t host = text;
    ngx_str_t port;
    bool bracketed = text.len > 0 && text.data[0] == '[';
    bool has_port = !(bracketed && text.data[text.len - 1] == ']')
                    && scrubbe_redis_split_last(text, ':', &host, &port);

    if (bracketed && host.len > 2 && host.data[host.len - 1] == ']') {
        host = scrubbe_text(host.data + 1, host.len - 2);

    } else if (scrubbe_text_contains(host, scrubbe_literal(":"))) {
        return "put an IPv6 address in brackets, as in redis://[::1]:6379";
    }

    if (!scrubbe_redis_parse_host(host, endpoint)) {
        return "the host must be a name or an IP address";
    }

    if (has_port && !scrubbe_redis_parse_port(port, endpoint)) {
        return "the port must be a number from 1 to 65535";
    }

    return NULL;
}


const char *
scrubbe_redis_parse_url(ngx_str_t text, in_port_t default_port, u_char *space,
                        scrubbe_redis_url_t *url)
{
    ngx_str_t credentials;
    const char *problem;

    memset(url, 0, sizeof(*url));

    if (take_scheme(&text, scrubbe_literal("unix:"))) {
        return parse_socket_path(text, &url->endpoint);
    }

    url->tls = take_scheme(&text, scrubbe_literal("rediss://"));

    if (!url->tls && !take_scheme(&text, scrubbe_literal("redis://"))) {
        return "write it as redis://host:port, rediss://host:port or "
               "unix:/path";
    }

    /* The last "@", so that a password may hold "@" and "/" as they are. */
    if (scrubbe_redis_split_last(text, '@', &credentials, &text)) {
        ngx_str_t user = scrubbe_text_cut(&credentials, ':');

        if (!percent_decode(user, space, &url->user)
            || !percent_decode(credentials, space + user.len, &url->password))
        {
            return "write a \"%\" in the user or password as \"%25\"";
        }
    }

    url->endpoint.port = default_port;

    problem = parse_host_and_port(scrubbe_text_cut(&text, '/'), &url->endpoint);
    if (problem != NULL) {
        return problem;
    }

    if (text.len > 0
        && !scrubbe_redis_parse_number(text, DATABASE_MAX, &url->database))
    {
        return "only a database number may follow the host, as in /0";
    }

    return NULL;
}
