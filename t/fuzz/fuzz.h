/* A target defines fuzz(), and checks with require() what must always hold. */

#ifndef SCRUBBE_FUZZ_H
#define SCRUBBE_FUZZ_H

#include "text/text.h"

#define require(condition) require_at(condition, #condition, __LINE__)

static void fuzz(ngx_str_t input);


static inline void
require_at(bool holds, const char *condition, int line)
{
    if (!holds) {
        (void) fprintf(stderr, "line %d: %s does not hold\n", line, condition);
        abort();
    }
}


int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz(scrubbe_text(data, size));

    return 0;
}

#endif
