/* Also links: src/redis/address.c */

#include "redis/address.h"

#include "fuzz.h"


static void
fuzz(ngx_str_t input)
{
    u_char *space = malloc(input.len);
    scrubbe_redis_url_t url;

    if (scrubbe_redis_parse_url(input, 6379, space, &url) == NULL) {
        ngx_str_t host = scrubbe_text_of(url.endpoint.host);

        require(host.len > 0 && !scrubbe_text_has_control(host));
        require(scrubbe_text_contains(input, host));
        require((url.endpoint.port == 0) == (host.data[0] == '/'));
        require(url.user.len + url.password.len < input.len);
    }

    free(space);
}
