#include "text/address.h"

#include "fuzz.h"


static void
fuzz(ngx_str_t input)
{
    u_char first[SCRUBBE_ADDRESS_MAX], second[SCRUBBE_ADDRESS_MAX];
    ngx_str_t name = scrubbe_text(first, scrubbe_address_parse(input, first));
    ngx_str_t again = scrubbe_text(second, scrubbe_address_parse(name, second));

    require(scrubbe_text_equal(name, again));
}
