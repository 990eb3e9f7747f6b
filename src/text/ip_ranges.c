#include "text/ip_ranges.h"
#include "text/scan.h"

#define IPV4_BITS     32
#define IPV6_BITS     128
#define MAPPED_OFFSET 12 /* of the IPv4 address in ::ffff:192.0.2.1 */

static const char hex[] = "0123456789abcdef";


static unsigned
digit_at(const u_char *bytes, size_t index)
{
    return index % 2 == 0 ? bytes[index / 2] >> 4 : bytes[index / 2] & 0xf;
}


static u_char *
write_digits(u_char *p, bool is_ipv4, const u_char *bytes, size_t bits)
{
    *p++ = is_ipv4 ? '4' : '6';

    for (size_t i = 0; i < bits / 4; i++) {
        *p++ = hex[digit_at(bytes, i)];
    }

    return p;
}


void
scrubbe_ip_digits(const struct sockaddr *address,
                  u_char out[SCRUBBE_IP_DIGITS_LEN])
{
    const struct sockaddr_in *ipv4 = (const struct sockaddr_in *) address;
    const struct sockaddr_in6 *ipv6 = (const struct sockaddr_in6 *) address;

    memset(out, ' ', SCRUBBE_IP_DIGITS_LEN);

    if (address->sa_family == AF_INET) {
        (void) write_digits(out, true, (const u_char *) &ipv4->sin_addr,
                            IPV4_BITS);

    } else if (address->sa_family == AF_INET6) {
        bool is_mapped = IN6_IS_ADDR_V4MAPPED(&ipv6->sin6_addr);

        (void) write_digits(
            out, is_mapped,
            &ipv6->sin6_addr.s6_addr[is_mapped ? MAPPED_OFFSET : 0],
            is_mapped ? IPV4_BITS : IPV6_BITS);
    }
}


static size_t
write_pattern(u_char *out, bool is_ipv4, const u_char *bytes, size_t bits)
{
    u_char *p = write_digits(out + 1, is_ipv4, bytes, bits);

    out[0] = '^';

    if (bits % 4 != 0) {
        unsigned count = 1U << (4 - bits % 4);
        unsigned first = digit_at(bytes, bits / 4) / count * count;

        *p++ = '[';
        p = ngx_cpymem(p, &hex[first], count);
        *p++ = ']';
    }

    return p - out;
}


size_t
scrubbe_ip_pattern(ngx_str_t range, u_char out[SCRUBBE_IP_PATTERN_MAX])
{
    char string[INET6_ADDRSTRLEN] = "";
    ngx_str_t rest = range;
    ngx_str_t host = scrubbe_text_cut(&rest, '/');
    bool is_ipv4 = !scrubbe_text_contains(host, scrubbe_literal(":"));
    int64_t most = is_ipv4 ? IPV4_BITS : IPV6_BITS;
    int64_t bits = most;
    struct in6_addr address;

    if (host.len == 0 || host.len >= sizeof(string)
        || scrubbe_text_has_control(host)
        || (host.len < range.len && !scrubbe_scan_number(&rest, 1, 3, &bits))
        || rest.len > 0 || bits > most)
    {
        return 0;
    }

    memcpy(string, host.data, host.len);

    if (inet_pton(is_ipv4 ? AF_INET : AF_INET6, string, &address) != 1) {
        return 0;
    }

    if (!is_ipv4 && bits >= IPV6_BITS - IPV4_BITS
        && IN6_IS_ADDR_V4MAPPED(&address)) {
        return write_pattern(out, true, &address.s6_addr[MAPPED_OFFSET],
                             bits - (IPV6_BITS - IPV4_BITS));
    }

    return write_pattern(out, is_ipv4, address.s6_addr, bits);
}


static bool
matches(ngx_str_t pattern, const u_char digits[SCRUBBE_IP_DIGITS_LEN])
{
    ngx_str_t start = scrubbe_text_cut(&pattern, '[');
    ngx_str_t choices = scrubbe_text_cut(&pattern, ']');

    return scrubbe_scan_literal(&start, "^")
           && start.len + (choices.len > 0) <= SCRUBBE_IP_DIGITS_LEN
           && memcmp(start.data, digits, start.len) == 0
           && (choices.len == 0
               || memchr(choices.data, digits[start.len], choices.len));
}


bool
scrubbe_ip_ranges_have(ngx_str_t stored, const struct sockaddr *address)
{
    u_char digits[SCRUBBE_IP_DIGITS_LEN];
    ngx_str_t entry;

    scrubbe_ip_digits(address, digits);

    while (scrubbe_text_next_word(&stored, &entry)) {
        (void) scrubbe_text_cut(&entry, '=');

        if (matches(entry, digits)) {
            return true;
        }
    }

    return false;
}
