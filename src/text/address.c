#include "text/address.h"

#define NETWORK_BYTES  7
#define NETWORK_SUFFIX "/56"
#define MAPPED_OFFSET  12 /* of the IPv4 address in ::ffff:192.0.2.1 */


static size_t
put(u_char *out, ngx_str_t text)
{
    memcpy(out, text.data, text.len);

    return text.len;
}


static size_t
put_address(u_char *out, int family, const void *address)
{
    char text[INET6_ADDRSTRLEN] = "";

    (void) inet_ntop(family, address, text, sizeof(text));

    return put(out, scrubbe_text_of(text));
}


static size_t
name_ipv6(const struct in6_addr *address, u_char *out)
{
    struct in6_addr network = IN6ADDR_ANY_INIT;
    size_t len;

    if (IN6_IS_ADDR_V4MAPPED(address)) {
        return put_address(out, AF_INET, &address->s6_addr[MAPPED_OFFSET]);
    }

    memcpy(network.s6_addr, address->s6_addr, NETWORK_BYTES);
    len = put_address(out, AF_INET6, &network);

    return len + put(out + len, scrubbe_literal(NETWORK_SUFFIX));
}


size_t
scrubbe_address_name(const struct sockaddr *address,
                     u_char out[SCRUBBE_ADDRESS_MAX])
{
    switch (address->sa_family) {

    case AF_INET:
        return put_address(out, AF_INET,
                           &((const struct sockaddr_in *) address)->sin_addr);

    case AF_INET6:
        return name_ipv6(&((const struct sockaddr_in6 *) address)->sin6_addr,
                         out);

    default:
        return put(out, scrubbe_literal("unix"));
    }
}


size_t
scrubbe_address_parse(ngx_str_t text, u_char out[SCRUBBE_ADDRESS_MAX])
{
    char string[INET6_ADDRSTRLEN] = "";
    struct in_addr ipv4;
    struct in6_addr ipv6;
    ngx_str_t rest = text;
    ngx_str_t host = scrubbe_text_cut(&rest, '/');
    ngx_str_t suffix = scrubbe_text_skip(text, host.len);

    if (scrubbe_text_equal(text, scrubbe_literal("unix"))) {
        return put(out, text);
    }

    if (host.len == 0 || host.len >= sizeof(string)
        || scrubbe_text_has_control(host))
    {
        return 0;
    }

    memcpy(string, host.data, host.len);

    if (suffix.len == 0 && inet_pton(AF_INET, string, &ipv4) == 1) {
        return put_address(out, AF_INET, &ipv4);
    }

    if ((suffix.len == 0
         || scrubbe_text_equal(suffix, scrubbe_literal(NETWORK_SUFFIX)))
        && inet_pton(AF_INET6, string, &ipv6) == 1)
    {
        return name_ipv6(&ipv6, out);
    }

    return 0;
}
