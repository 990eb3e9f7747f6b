#include "text/address.h"

#include "tap.h"

static const char *const names[][2] = {
    { "192.0.2.1", "192.0.2.1" },
    { "::ffff:192.0.2.1", "192.0.2.1" },
    { "2001:DB8:0:1ff:1:2:3:4", "2001:db8:0:100::/56" },
    { "2001:db8:0:100::/56", "2001:db8:0:100::/56" },
    { "2001:db8:0:200::1", "2001:db8:0:200::/56" },
    { "::1", "::/56" },
    { "unix", "unix" },
    { "", "" },
    { "192.0.2", "" },
    { "192.0.2.1/56", "" },
    { "192.0.2.1:80", "" },
    { "2001:db8::/64", "" },
    { "2001:db8::/", "" },
    { "example.com", "" },
};


static ngx_str_t
name_of(const void *address, u_char *out)
{
    return scrubbe_text(out, scrubbe_address_name(address, out));
}


static void
test_random_networks(void)
{
    size_t wrong = 0;

    for (int round = 0; round < 5000; round++) {
        struct sockaddr_in6 address = { .sin6_family = AF_INET6 };
        u_char first[SCRUBBE_ADDRESS_MAX], second[SCRUBBE_ADDRESS_MAX];
        size_t bit = random_below(128);
        ngx_str_t name;

        random_bytes(address.sin6_addr.s6_addr, sizeof(address.sin6_addr));
        name = name_of(&address, first);
        address.sin6_addr.s6_addr[bit / 8] ^= 0x80 >> bit % 8;

        wrong +=
            scrubbe_text_equal(name, name_of(&address, second)) != (bit >= 56);
    }

    ok(wrong == 0, "just the first 56 bits decide an IPv6 address's name");
}


int
main(void)
{
    struct sockaddr_in ipv4 = { .sin_family = AF_INET,
                                .sin_addr.s_addr = htonl(0xc0000201) };
    struct sockaddr_un local = { .sun_family = AF_UNIX };
    u_char out[SCRUBBE_ADDRESS_MAX];

    is_text(name_of(&ipv4, out), "192.0.2.1", "an IPv4 socket");
    is_text(name_of(&local, out), "unix", "a unix socket");

    for (size_t i = 0; i < scrubbe_array_size(names); i++) {
        size_t len = scrubbe_address_parse(S(names[i][0]), out);

        is_text(scrubbe_text(out, len), names[i][1], names[i][0]);
    }

    ok(scrubbe_address_parse(scrubbe_literal("192.0.2.1\0x"), out) == 0,
       "a NUL does not end the text");

    test_random_networks();

    return done_testing();
}
