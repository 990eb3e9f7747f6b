#include "text/ip_ranges.h"

#include "tap.h"

#include <regex.h>

static const char *const patterns[][2] = {
    { "10.0.0.0/10", "^40a[0123]" },
    { "10.9.9.9/8", "^40a" },
    { "192.0.2.1", "^4c0000201" },
    { "::ffff:192.0.2.0/120", "^4c00002" },
    { "0.0.0.0/0", "^4" },
    { "::/0", "^6" },
    { "2001:DB8::/33", "^620010db8[01234567]" },
    { "", "" },
    { "/8", "" },
    { "192.0.2", "" },
    { "192.0.2.1/", "" },
    { "192.0.2.1/33", "" },
    { "192.0.2.1/-1", "" },
    { "192.0.2.1/8/8", "" },
    { "192.0.2.1:80", "" },
    { "010.0.2.1", "" },
    { "::1/129", "" },
    { "fe80::1%eth0", "" },
    { "unix", "" },
};


/* These patterns mean the same in Lua and in POSIX. */
static bool
matches(const char *range, const void *address)
{
    char pattern[SCRUBBE_IP_PATTERN_MAX + 1] = "";
    char digits[SCRUBBE_IP_DIGITS_LEN + 1] = "";
    regex_t compiled;
    bool found;

    scrubbe_ip_digits(address, (u_char *) digits);

    if (scrubbe_ip_pattern(S(range), (u_char *) pattern) == 0
        || regcomp(&compiled, pattern, REG_NOSUB) != 0)
    {
        return false;
    }

    found = regexec(&compiled, digits, 0, NULL, 0) == 0;
    regfree(&compiled);

    return found;
}


/* As it is stored, behind a range that has no address of these tests. */
static bool
is_allowed(const char *range, const void *address)
{
    char pattern[SCRUBBE_IP_PATTERN_MAX + 1] = "", stored[256];

    (void) scrubbe_ip_pattern(S(range), (u_char *) pattern);
    (void) snprintf(stored, sizeof(stored), "0.0.0.0=^400000000 %s=%s", range,
                    pattern);

    return scrubbe_ip_ranges_have(S(stored), address);
}


static void
test_random_ranges(int family, size_t bits)
{
    size_t wrong = 0;

    for (int round = 0; round < 3000; round++) {
        struct sockaddr_in ipv4 = { .sin_family = AF_INET };
        struct sockaddr_in6 ipv6 = { .sin6_family = AF_INET6 };
        const void *address = family == AF_INET ? (void *) &ipv4 : &ipv6;
        u_char *bytes = family == AF_INET ? (u_char *) &ipv4.sin_addr
                                          : ipv6.sin6_addr.s6_addr;
        size_t length = random_below(bits + 1), bit = random_below(bits);
        char host[INET6_ADDRSTRLEN], range[INET6_ADDRSTRLEN + 32];

        random_bytes(bytes, bits / 8);
        (void) snprintf(range, sizeof(range), "%s/%zu",
                        inet_ntop(family, bytes, host, sizeof(host)), length);
        bytes[bit / 8] ^= 0x80 >> bit % 8;

        wrong += matches(range, address) != (bit >= length);
        wrong += is_allowed(range, address) != (bit >= length);
    }

    ok(wrong == 0, "of %zu bits, just those of the prefix decide", bits);
}


int
main(void)
{
    struct sockaddr_un local = { .sun_family = AF_UNIX };
    u_char out[SCRUBBE_IP_PATTERN_MAX];

    for (size_t i = 0; i < scrubbe_array_size(patterns); i++) {
        is_text(scrubbe_text(out, scrubbe_ip_pattern(S(patterns[i][0]), out)),
                patterns[i][1], patterns[i][0]);
    }

    ok(scrubbe_ip_pattern(scrubbe_literal("192.0.2.1\0x"), out) == 0,
       "a NUL does not end the text");
    ok(!matches("0.0.0.0/0", &local) && !matches("::/0", &local)
           && !is_allowed("::/0", &local),
       "no range has a unix socket");

    test_random_ranges(AF_INET, 32);
    test_random_ranges(AF_INET6, 128);

    return done_testing();
}
