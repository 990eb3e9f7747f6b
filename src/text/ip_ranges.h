/*
 * IP addresses and CIDR ranges, in forms that a script in Redis compares with
 * one string.find(). An address is "4" or "6" and its hexadecimal digits, and a
 * range is a Lua pattern for the start of that: 10.0.0.0/10 is "^40a[0123]".
 * An IPv4-mapped address counts as IPv4.
 */

#ifndef SCRUBBE_IP_RANGES_H
#define SCRUBBE_IP_RANGES_H

#include "text/text.h"

#define SCRUBBE_IP_DIGITS_LEN  33
#define SCRUBBE_IP_PATTERN_MAX 48

/* Spaces fill the rest. A unix socket has only those, so no range has it. */
void scrubbe_ip_digits(const struct sockaddr *address,
                       u_char out[SCRUBBE_IP_DIGITS_LEN]);

/* Returns the pattern's length; 0 if range is neither an address nor a range.
 */
size_t scrubbe_ip_pattern(ngx_str_t range, u_char out[SCRUBBE_IP_PATTERN_MAX]);

/* For a key's stored allowedIps, as the check script decides it. */
bool scrubbe_ip_ranges_have(ngx_str_t stored, const struct sockaddr *address);

#endif
