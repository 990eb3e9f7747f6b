/*
 * What export writes and import reads; docs/storage.md has the format. Every
 * later release has to read what this one writes.
 */

#ifndef NGX_HTTP_SCRUBBE_EXPORT_FORMAT_H
#define NGX_HTTP_SCRUBBE_EXPORT_FORMAT_H

#define NGX_HTTP_SCRUBBE_EXPORT_FORMAT 1

/* A row is "{", a user's members, this start, their keys, and this end. */
#define NGX_HTTP_SCRUBBE_EXPORT_KEYS_START ",\"apiKeys\":["
#define NGX_HTTP_SCRUBBE_EXPORT_ROW_END    "],\"scrubbeFormat\":1}\n"

/* The last line of an export that has failed. */
#define NGX_HTTP_SCRUBBE_EXPORT_FAILED                                         \
    "{\"success\": false, \"message\": \"The export failed and is "            \
    "incomplete\"}\n"

#endif
