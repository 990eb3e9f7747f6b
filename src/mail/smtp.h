/* One attempt to hand a message to the mail server. It blocks. */

#ifndef SCRUBBE_MAIL_SMTP_H
#define SCRUBBE_MAIL_SMTP_H

#include "mail/message.h"
#include "work/libcurl.h"

#include <stdatomic.h>

typedef enum {
    SCRUBBE_SMTP_SENT,
    SCRUBBE_SMTP_TRY_LATER,
    SCRUBBE_SMTP_REFUSED
} scrubbe_smtp_verdict_t;

typedef struct {
    scrubbe_smtp_verdict_t verdict;
    long reply; /* the code of the server's last, or 0 */
    char error[CURL_ERROR_SIZE];
} scrubbe_smtp_result_t;

/* Ends within about a second once another thread sets give_up. */
void scrubbe_smtp_send(const scrubbe_mail_settings_t *settings,
                       const scrubbe_message_t *message,
                       const atomic_bool *give_up,
                       scrubbe_smtp_result_t *result);

#endif
