#include "audit/log.h"

#include "options/options.h"

/* nginx cuts a line of its error log, time and process id included, at this. */
#define SHORT_LINE_MAX (NGX_MAX_ERROR_STR - 128)

#define SYSLOG_HEADER_MAX (NGX_MAXHOSTNAMELEN + 64)


char *
scrubbe_audit_log_set(ngx_conf_t *cf, ngx_command_t *cmd, void *data)
{
    scrubbe_audit_log_t *audit = scrubbe_conf_field(data, cmd);
    ngx_str_t *target = (ngx_str_t *) cf->args->elts + 1;

    if (audit->declared) {
        return "is duplicate";
    }

    audit->declared = true;
    audit->off = scrubbe_text_equal(*target, scrubbe_literal("off"));

    if (audit->off || scrubbe_text_equal(*target, scrubbe_literal("error_log")))
    {
        return NGX_CONF_OK;
    }

    if (scrubbe_text_starts_with(*target, scrubbe_literal("syslog:"))) {
        audit->syslog = ngx_pcalloc(cf->pool, sizeof(ngx_syslog_peer_t));

        return audit->syslog != NULL
                   ? ngx_syslog_process_conf(cf, audit->syslog)
                   : NGX_CONF_ERROR;
    }

    if (target->len == 0
        || scrubbe_text_contains(*target, scrubbe_literal("$"))) {
        return "needs a file's name without variables, syslog:server=ADDRESS, "
               "error_log or off";
    }

    audit->file = ngx_conf_open_file(cf->cycle, target);

    return audit->file != NULL ? NGX_CONF_OK : NGX_CONF_ERROR;
}


size_t
scrubbe_audit_log_line_max(const scrubbe_audit_log_t *audit)
{
    return audit->file != NULL ? NGX_MAX_SIZE_T_VALUE : SHORT_LINE_MAX;
}


/* In one write, so that the lines of several workers do not mix. */
static bool
append_to_file(const ngx_open_file_t *file, ngx_str_t line)
{
    struct iovec parts[] = { { line.data, line.len }, { "\n", 1 } };

    return writev(file->fd, parts, 2) == (ssize_t) line.len + 1;
}


static bool
send_to_syslog(ngx_syslog_peer_t *peer, ngx_str_t line)
{
    u_char message[SYSLOG_HEADER_MAX + SHORT_LINE_MAX];
    u_char *end = ngx_slprintf(ngx_syslog_add_header(peer, message),
                               message + sizeof(message), "%V", &line);

    return ngx_syslog_send(peer, message, end - message) == end - message;
}


void
scrubbe_audit_log_write(const scrubbe_audit_log_t *audit, ngx_log_t *error_log,
                        ngx_str_t line)
{
    if (audit->file == NULL && audit->syslog == NULL) {
        ngx_log_error(NGX_LOG_NOTICE, error_log, 0, "scrubbe audit: %V", &line);

    } else if (audit->file != NULL ? !append_to_file(audit->file, line)
                                   : !send_to_syslog(audit->syslog, line))
    {
        ngx_log_error(NGX_LOG_CRIT, error_log, ngx_errno,
                      "scrubbe: the audit log did not take %V", &line);
    }
}
