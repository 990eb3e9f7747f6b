/* What all of libcurl's users share. Transfers block: run them as jobs. */

#ifndef SCRUBBE_LIBCURL_H
#define SCRUBBE_LIBCURL_H

#include "text/text.h"

#include <curl/curl.h>

/*
 * Use while reading the configuration, before there are threads; any number
 * of times. Logs before it returns false.
 */
bool scrubbe_libcurl_init(ngx_conf_t *cf);

/*
 * A handle that is safe on a thread, follows no redirect and gives up after
 * timeout. It verifies TLS 1.2 or later against ca_certs alone (PEM text,
 * since a worker may not be able to read the file), or against the system's if
 * that is empty. It writes its errors to error. NULL on failure.
 */
CURL *scrubbe_libcurl_handle(const char *url, ngx_str_t ca_certs,
                             ngx_msec_t timeout, char error[CURL_ERROR_SIZE]);

#endif
