/* Whose requests a counter or a history counts. */

#ifndef SCRUBBE_STORE_SUBJECT_H
#define SCRUBBE_STORE_SUBJECT_H

#include "auth/ids.h"

typedef enum {
    SCRUBBE_BY_USER,    /* text is a user's handle */
    SCRUBBE_BY_KEY,     /* text is a key's id */
    SCRUBBE_BY_ADDRESS, /* text is an IP address's name */
    SCRUBBE_BY_VALUE    /* text is anything, of any length */
} scrubbe_subject_kind_t;

typedef struct {
    scrubbe_subject_kind_t kind;
    ngx_str_t text;
} scrubbe_subject_t;

/* For a user or a key. A key's id ends with its owner's handle. */
#define scrubbe_subject_user(subject)                                          \
    ((const scrubbe_handle_t *) ((subject).text.data + (subject).text.len      \
                                 - SCRUBBE_HANDLE_LEN))

#endif
