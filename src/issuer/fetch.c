#include "issuer/fetch.h"

#include "auth/key_set.h"
#include "work/libcurl.h"

/* Requests may be waiting for it. */
#define TIMEOUT 5000

#define HTTP_OK 200

typedef struct {
    const scrubbe_fetch_t *fetch;
    char problem[CURL_ERROR_SIZE];
    bool failed;
    bool too_long;
    size_t len;
    u_char text[SCRUBBE_KEY_SET_TEXT_MAX];
} transfer_t;

static void run_transfer(void *data);
static CURLcode perform(CURL *curl, transfer_t *transfer);
static size_t receive(const char *bytes, size_t size, size_t count, void *data);
static void end_transfer(void *data);


static bool
is_loopback(const char *host)
{
    struct in_addr address;

    return strcasecmp(host, "localhost") == 0 || strcmp(host, "[::1]") == 0
           || (inet_pton(AF_INET, host, &address) == 1
               && ntohl(address.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET);
}


/* libcurl parses it, so that the host validated is the one it contacts. */
static const char *
validate_url(scrubbe_fetch_t *fetch)
{
    CURLU *url = curl_url();
    char *scheme = NULL, *host = NULL;
    const char *problem = NULL;

    if (url == NULL
        || curl_url_set(url, CURLUPART_URL, fetch->url, 0) != CURLUE_OK
        || curl_url_get(url, CURLUPART_SCHEME, &scheme, 0) != CURLUE_OK
        || curl_url_get(url, CURLUPART_HOST, &host, 0) != CURLUE_OK)
    {
        problem = "is malformed: write https://HOST/PATH";

    } else if (strcmp(scheme, "http") == 0 && is_loopback(host)) {
        fetch->plain = true;

    } else if (strcmp(scheme, "https") != 0) {
        problem = "must be https://, or http:// to a loopback address";
    }

    curl_free(scheme);
    curl_free(host);
    curl_url_cleanup(url);

    return problem;
}


bool
scrubbe_fetch_configure(ngx_conf_t *cf, scrubbe_fetch_t *fetch)
{
    const char *problem;

    if (!scrubbe_libcurl_init(cf)) {
        return false;
    }

    problem = validate_url(fetch);

    if (fetch->plain && fetch->ca_certs.len > 0) {
        problem = "must be https:// for ca_file= to have any effect";
    }

    if (problem != NULL) {
        ngx_conf_log_error(NGX_LOG_EMERG, cf, 0, "the URL in jwks= %s",
                           problem);
        return false;
    }

    fetch->queue = scrubbe_work_queue_create(cf, 1, 0);

    return fetch->queue != NULL;
}


bool
scrubbe_fetch_start(const scrubbe_fetch_t *fetch)
{
    scrubbe_job_t *job =
        scrubbe_job_create(sizeof(transfer_t), run_transfer, end_transfer);
    transfer_t *transfer;

    if (job == NULL) {
        return false;
    }

    /* The thread may read it: it never changes, and outlives every job. */
    transfer = scrubbe_job_data(job);
    transfer->fetch = fetch;

    return scrubbe_job_submit(fetch->queue, job);
}


static void
run_transfer(void *data)
{
    transfer_t *transfer = data;
    char *problem = transfer->problem;
    CURL *curl = scrubbe_libcurl_handle(
        transfer->fetch->url, transfer->fetch->ca_certs, TIMEOUT, problem);
    CURLcode code = perform(curl, transfer);
    long status = 0;

    (void) curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
    curl_easy_cleanup(curl);

    transfer->failed = code != CURLE_OK || status != HTTP_OK;

    if (transfer->too_long) {
        (void) snprintf(problem, CURL_ERROR_SIZE,
                        "the answer is over %zu bytes", sizeof(transfer->text));

    } else if (code == CURLE_OK) {
        (void) snprintf(
            problem, CURL_ERROR_SIZE, "the answer has status %ld%s", status,
            status / 100 == 3 ? "; redirects are not followed" : "");

    } else if (problem[0] == '\0') {
        (void) snprintf(problem, CURL_ERROR_SIZE, "%s",
                        curl_easy_strerror(code));
    }
}


static CURLcode
perform(CURL *curl, transfer_t *transfer)
{
    /* Plain HTTP is safe only as long as it stays on this host. */
    if (curl == NULL
        || curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, receive) != CURLE_OK
        || curl_easy_setopt(curl, CURLOPT_WRITEDATA, transfer) != CURLE_OK
        || curl_easy_setopt(curl, CURLOPT_USERAGENT, "scrubbe") != CURLE_OK
        || (transfer->fetch->plain
            && curl_easy_setopt(curl, CURLOPT_PROXY, "") != CURLE_OK))
    {
        return CURLE_FAILED_INIT;
    }

    return curl_easy_perform(curl);
}


static size_t
receive(const char *bytes, size_t size, size_t count, void *data)
{
    transfer_t *transfer = data;
    size_t len = size * count;

    if (len > sizeof(transfer->text) - transfer->len) {
        transfer->too_long = true;
        return 0;
    }

    memcpy(transfer->text + transfer->len, bytes, len);
    transfer->len += len;

    return len;
}


static void
end_transfer(void *data)
{
    transfer_t *transfer = data;
    const scrubbe_fetch_t *fetch = transfer->fetch;

    fetch->done(fetch->data, transfer->failed ? transfer->problem : NULL,
                scrubbe_text(transfer->text, transfer->len));
}
