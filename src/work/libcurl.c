#include "work/libcurl.h"


static void
release_libcurl(void *data)
{
    (void) data;
    curl_global_cleanup();
}


/* libcurl counts its users, and is set up only for the first. */
bool
scrubbe_libcurl_init(ngx_conf_t *cf)
{
    ngx_pool_cleanup_t *cleanup = ngx_pool_cleanup_add(cf->pool, 0);

    if (cleanup == NULL || curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK) {
        ngx_conf_log_error(NGX_LOG_EMERG, cf, 0, "libcurl could not start");
        return false;
    }

    cleanup->handler = release_libcurl;

    return true;
}


static bool
trust_only(CURL *curl, ngx_str_t ca_certs)
{
    struct curl_blob blob = { ca_certs.data, ca_certs.len, CURL_BLOB_COPY };

    /* A TLS library that has no CA directory refuses the option. */
    (void) curl_easy_setopt(curl, CURLOPT_CAPATH, NULL);

    return curl_easy_setopt(curl, CURLOPT_CAINFO_BLOB, &blob) == CURLE_OK;
}


CURL *
scrubbe_libcurl_handle(const char *url, ngx_str_t ca_certs, ngx_msec_t timeout,
                       char error[CURL_ERROR_SIZE])
{
    CURL *curl = curl_easy_init();

    error[0] = '\0';

    if (curl == NULL) {
        return NULL;
    }

    if (curl_easy_setopt(curl, CURLOPT_URL, url) != CURLE_OK
        || curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, error) != CURLE_OK
        || curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L) != CURLE_OK
        || curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS, (long) timeout)
               != CURLE_OK
        || curl_easy_setopt(curl, CURLOPT_SSLVERSION,
                            (long) CURL_SSLVERSION_TLSv1_2)
               != CURLE_OK
        || (ca_certs.len > 0 && !trust_only(curl, ca_certs)))
    {
        curl_easy_cleanup(curl);
        return NULL;
    }

    return curl;
}
