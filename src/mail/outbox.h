/*
 * A worker's mail that is yet to be delivered. It is bounded, is sent from
 * threads, and is tried again after a failure that may pass.
 */

#ifndef SCRUBBE_MAIL_OUTBOX_H
#define SCRUBBE_MAIL_OUTBOX_H

#include "mail/message.h"

typedef struct scrubbe_outbox_s scrubbe_outbox_t;

/*
 * Reads the arguments of "scrubbe_mail". Returns NULL after logging what to
 * change. Lives as long as cf->pool.
 */
scrubbe_outbox_t *scrubbe_outbox_create(ngx_conf_t *cf);

/* Copies its arguments. What cannot be queued or delivered is logged. */
void scrubbe_outbox_post(scrubbe_outbox_t *outbox, scrubbe_message_kind_t kind,
                         ngx_str_t recipient, ngx_str_t secret);

#endif
