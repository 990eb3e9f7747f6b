/* Fetches a key set's text on a thread. */

#ifndef SCRUBBE_DOWNLOAD_H
#define SCRUBBE_DOWNLOAD_H

#include "text/text.h"
#include "work/work.h"

/* With problem NULL and the text, or with why there is none. */
typedef void (*scrubbe_download_pt)(void *data, const char *problem,
                                    ngx_str_t text);

/* It has to last as long as the configuration. */
typedef struct {
    const char *url;
    ngx_str_t authorities; /* PEM; empty for the system's */
    scrubbe_download_pt done;
    void *data;

    scrubbe_work_queue_t *queue;
    bool plain;
} scrubbe_download_t;

/* For one whose first four fields are set. Logs before it returns false. */
bool scrubbe_download_configure(ngx_conf_t *cf, scrubbe_download_t *download);

/* One at a time. If true, done is called later, on the event loop. */
bool scrubbe_download_start(const scrubbe_download_t *download);

#endif
