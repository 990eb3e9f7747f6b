/* Tells a password hash's form by its prefix, and reads and writes Argon2. */

#ifndef SCRUBBE_PASSWORD_FORMAT_H
#define SCRUBBE_PASSWORD_FORMAT_H

#include "auth/password_fields.h"

/*
 * Returns NULL, or what is wrong as words that follow a field's name. A hash
 * that it takes is within the limit on its kind's cost.
 */
const char *scrubbe_hash_parse(ngx_str_t text, scrubbe_hash_t *hash);

/* Writes the usual "$argon2id$v=19$..." and a NUL; false if it has no room. */
bool scrubbe_argon2_format(const scrubbe_argon2_t *argon2, char *out,
                           size_t room);

#endif
