#include "mail/smtp.h"

#include <locale.h>

#define TIMEOUT 30000

/*
 * Those that take a password. Left to itself, libcurl prefers Kerberos for a
 * user with an "@", has no ticket, and tries nothing else.
 */
#define MECHANISMS                                                             \
    "AUTH=PLAIN;AUTH=LOGIN;AUTH=CRAM-MD5;AUTH=DIGEST-MD5;AUTH=NTLM"

#define set_option(curl, name, value)                                          \
    (curl_easy_setopt(curl, CURLOPT_##name, value) == CURLE_OK)


static size_t
read_message(char *buffer, size_t size, size_t count, void *data)
{
    ngx_str_t *rest = data;
    size_t len = ngx_min(rest->len, size * count);

    ngx_memcpy(buffer, rest->data, len);
    *rest = scrubbe_text_skip(*rest, len);

    return len;
}


/* NOLINTBEGIN(bugprone-easily-swappable-parameters): libcurl's signature */
static int
on_progress(void *give_up, curl_off_t to_receive, curl_off_t received,
            curl_off_t to_send, curl_off_t sent)
{
    (void) to_receive;
    (void) received;
    (void) to_send;
    (void) sent;

    /* In a fast shutdown the event loop no longer runs to set it. */
    return atomic_load((const atomic_bool *) give_up) || ngx_terminate;
}
/* NOLINTEND(bugprone-easily-swappable-parameters) */


/* Only a relay that takes no password may do without TLS. */
static bool
set_security(CURL *curl, const scrubbe_mail_settings_t *settings)
{
    bool authenticates = settings->password.len > 0;
    long tls = authenticates || settings->ca_certs.len > 0 ? CURLUSESSL_ALL
                                                           : CURLUSESSL_TRY;

    return set_option(curl, USE_SSL, tls) && set_option(curl, PROXY, "")
           && (!authenticates
               || (set_option(curl, USERNAME, settings->user.data)
                   && set_option(curl, PASSWORD, settings->password.data)
                   && set_option(curl, LOGIN_OPTIONS, MECHANISMS)));
}


/* libcurl writes a domain as "xn--" only if the thread's locale is UTF-8. */
static CURLcode
perform_in_utf8(CURL *curl)
{
    locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t) 0);
    locale_t usual = uselocale(utf8);
    CURLcode code = curl_easy_perform(curl);

    if (utf8 != (locale_t) 0) {
        (void) uselocale(usual);
        freelocale(utf8);
    }

    return code;
}


static CURLcode
transfer(CURL *curl, const scrubbe_mail_settings_t *settings,
         const scrubbe_message_t *message, const atomic_bool *give_up)
{
    struct curl_slist recipient = { (char *) message->recipient, NULL };
    ngx_str_t rest = scrubbe_text(message->text, message->len);

    /* FORBID_REUSE brings the final QUIT under the time-out and give_up. */
    bool ready = set_security(curl, settings)
                 && set_option(curl, MAIL_FROM, settings->sender.data)
                 && set_option(curl, MAIL_RCPT, &recipient)
                 && set_option(curl, UPLOAD, 1L)
                 && set_option(curl, READFUNCTION, read_message)
                 && set_option(curl, READDATA, &rest)
                 && set_option(curl, XFERINFOFUNCTION, on_progress)
                 && set_option(curl, XFERINFODATA, give_up)
                 && set_option(curl, NOPROGRESS, 0L)
                 && set_option(curl, FORBID_REUSE, 1L);

    return ready ? perform_in_utf8(curl) : CURLE_FAILED_INIT;
}


static scrubbe_smtp_verdict_t
classify_result(CURLcode code, const scrubbe_smtp_result_t *result)
{
    long kind = result->reply / 100;

    if (code == CURLE_OK) {
        return SCRUBBE_SMTP_SENT;
    }

    if (kind == 4) {
        return SCRUBBE_SMTP_TRY_LATER;
    }

    return kind == 5 || code == CURLE_PEER_FAILED_VERIFICATION
                   || code == CURLE_USE_SSL_FAILED
               ? SCRUBBE_SMTP_REFUSED
               : SCRUBBE_SMTP_TRY_LATER;
}


void
scrubbe_smtp_send(const scrubbe_mail_settings_t *settings,
                  const scrubbe_message_t *message, const atomic_bool *give_up,
                  scrubbe_smtp_result_t *result)
{
    CURL *curl =
        scrubbe_libcurl_handle((const char *) settings->url.data,
                               settings->ca_certs, TIMEOUT, result->error);
    CURLcode code = CURLE_FAILED_INIT;

    result->reply = 0;

    if (curl != NULL) {
        code = atomic_load(give_up)
                   ? CURLE_ABORTED_BY_CALLBACK
                   : transfer(curl, settings, message, give_up);

        (void) curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &result->reply);
        curl_easy_cleanup(curl);
    }

    if (code == CURLE_ABORTED_BY_CALLBACK || result->error[0] == '\0') {
        (void) snprintf(result->error, sizeof(result->error), "%s",
                        code == CURLE_ABORTED_BY_CALLBACK
                            ? "the worker is exiting"
                            : curl_easy_strerror(code));
    }

    result->verdict = classify_result(code, result);
}
