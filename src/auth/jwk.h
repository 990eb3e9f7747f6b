/* One key in JSON (RFC 7517). */

#ifndef SCRUBBE_JWK_H
#define SCRUBBE_JWK_H

#include "auth/signature.h"

#include <jansson.h>

/*
 * Fills a zeroed verifier. False, with it still zeroed, for a key that is not
 * meant for signatures, or is damaged, weak or of an unknown kind.
 */
bool scrubbe_jwk_read(const json_t *jwk, scrubbe_verifier_t *verifier);

#endif
