/* The name under which a client address is counted. */

#ifndef SCRUBBE_ADDRESS_H
#define SCRUBBE_ADDRESS_H

#include "text/text.h"

#define SCRUBBE_ADDRESS_MAX 48

/*
 * Writes "192.0.2.1" (IPv4-mapped addresses too), "2001:db8:0:100::/56" or
 * "unix", and returns its length.
 */
size_t scrubbe_address_name(const struct sockaddr *address,
                            u_char out[SCRUBBE_ADDRESS_MAX]);

/* The same for an address as text, or such a name; 0 if it is neither. */
size_t scrubbe_address_parse(ngx_str_t text, u_char out[SCRUBBE_ADDRESS_MAX]);

#endif
