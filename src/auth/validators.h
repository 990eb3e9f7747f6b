/*
 * What a user's fields may hold. Each function takes valid UTF-8 and returns
 * NULL, or what is wrong as words that follow the field's name.
 */

#ifndef SCRUBBE_VALIDATORS_H
#define SCRUBBE_VALIDATORS_H

#include "auth/email_folding.h"

#define SCRUBBE_USER_ID_MAX 255 /* bytes */
#define SCRUBBE_NAME_MAX    200 /* characters */

/* Trims and folds into out, which email then points to. */
const char *scrubbe_email_normalize(ngx_str_t *email,
                                    u_char out[SCRUBBE_EMAIL_MAX]);

/* Any text that a header carries unchanged. */
const char *scrubbe_user_id_problem(ngx_str_t id);

/* A person's or a key's name; it may be empty. */
const char *scrubbe_name_problem(ngx_str_t name);

const char *scrubbe_new_password_problem(ngx_str_t password);

#endif
