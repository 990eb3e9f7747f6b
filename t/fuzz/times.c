#include "text/times.h"

#include "fuzz.h"


static void
fuzz(ngx_str_t input)
{
    u_char text[SCRUBBE_TIME_LEN];
    int64_t ms, again;

    if (scrubbe_time_parse(input, &ms) == NULL) {
        scrubbe_time_format(ms, text);
        require(scrubbe_time_parse(scrubbe_text(text, sizeof(text)), &again)
                == NULL);
        require(again == ms);
    }
}
