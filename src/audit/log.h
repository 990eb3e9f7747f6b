/* Where audit lines go: the error log, a file or syslog. */

#ifndef SCRUBBE_AUDIT_LOG_H
#define SCRUBBE_AUDIT_LOG_H

#include "text/text.h"

/* All zero stands for the error log. */
typedef struct {
    bool declared;
    bool off;
    ngx_open_file_t *file;
    ngx_syslog_peer_t *syslog;
} scrubbe_audit_log_t;

/* "scrubbe_audit_log"; the command's offset is that of the log. */
char *scrubbe_audit_log_set(ngx_conf_t *cf, ngx_command_t *cmd, void *data);

/* The longest line that arrives whole. */
size_t scrubbe_audit_log_line_max(const scrubbe_audit_log_t *audit);

/* line has no line end. What cannot be written goes to the error log. */
void scrubbe_audit_log_write(const scrubbe_audit_log_t *audit,
                             ngx_log_t *error_log, ngx_str_t line);

#endif
