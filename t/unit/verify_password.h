#ifndef VERIFY_PASSWORD_H
#define VERIFY_PASSWORD_H

#include "auth/password.h"

#include "tap.h"


static inline bool
is_right(ngx_str_t password, const char *hash)
{
    return scrubbe_password_verify(password, S(hash)) == SCRUBBE_PASSWORD_RIGHT;
}


static inline bool
is_wrong(ngx_str_t password, const char *hash)
{
    return scrubbe_password_verify(password, S(hash)) == SCRUBBE_PASSWORD_WRONG;
}

#endif
