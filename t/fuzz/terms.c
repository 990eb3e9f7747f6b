#include "text/ip_ranges.h"
#include "text/members.h"
#include "text/scan.h"

#include "fuzz.h"


static void
fuzz(ngx_str_t input)
{
    const struct sockaddr_in6 client = { .sin6_family = AF_INET6 };
    u_char pattern[SCRUBBE_IP_PATTERN_MAX];
    u_char *out = malloc(2 * input.len + 1);
    size_t len = scrubbe_ip_pattern(input, pattern);

    require(scrubbe_text_is_alphanumeric(scrubbe_text(pattern, len), "^[]"));

    /* A range is stored between spaces and before a "=". */
    require(len == 0 || scrubbe_text_is_alphanumeric(input, ".:/"));

    require(!scrubbe_ip_ranges_have(input, (const struct sockaddr *) &client)
            || scrubbe_text_contains(input, scrubbe_literal("=^")));

    require(scrubbe_members_find_variable(input, scrubbe_literal("a_b")).len
            <= input.len);
    require(scrubbe_members_overlay(scrubbe_text(input.data, input.len / 2),
                                    input, out)
                .len
            <= 2 * input.len);

    free(out);
}
