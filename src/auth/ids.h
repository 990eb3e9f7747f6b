/* Random names and names derived by hashing. All are letters and digits. */

#ifndef SCRUBBE_IDS_H
#define SCRUBBE_IDS_H

#include "text/text.h"

#define SCRUBBE_HANDLE_LEN     16
#define SCRUBBE_SESSION_ID_LEN 16
#define SCRUBBE_UUID_LEN       36

/* Stands for text of any length in a Redis key; part of the stored format. */
typedef struct {
    u_char text[SCRUBBE_HANDLE_LEN];
} scrubbe_handle_t;

#define scrubbe_handle_text(handle)                                            \
    scrubbe_text((handle)->text, SCRUBBE_HANDLE_LEN)

/* Each returns false where OpenSSL fails. */

bool scrubbe_handle_of(ngx_str_t text, scrubbe_handle_t *handle);
bool scrubbe_random_bytes(u_char *out, size_t len);
bool scrubbe_random_id(u_char *out, size_t len);
bool scrubbe_random_uuid(u_char out[SCRUBBE_UUID_LEN]);

/* Takes a time that tells nothing of either's content. */
bool scrubbe_secret_equal(ngx_str_t a, ngx_str_t b);

#endif
