#include "options/options.h"


bool
scrubbe_option(ngx_str_t argument, const char *name, ngx_str_t *value)
{
    ngx_str_t prefix = scrubbe_text_of(name);

    if (argument.len <= prefix.len || argument.data[prefix.len] != '='
        || !scrubbe_text_starts_with(argument, prefix))
    {
        return false;
    }

    *value = scrubbe_text_skip(argument, prefix.len + 1);

    return true;
}


static bool
read_whole(ngx_conf_t *cf, ngx_file_t *file, size_t max, ngx_str_t *content)
{
    ssize_t size;

    if (ngx_fd_info(file->fd, &file->info) == NGX_FILE_ERROR
        || !ngx_is_file(&file->info)
        || ngx_file_size(&file->info) > (off_t) max)
    {
        ngx_conf_log_error(NGX_LOG_EMERG, cf, 0,
                           "\"%V\" must be a plain file of at most %uz bytes",
                           &file->name, max);
        return false;
    }

    content->len = ngx_file_size(&file->info);
    content->data = ngx_pcalloc(cf->pool, content->len + 1);
    if (content->data == NULL) {
        return false;
    }

    size = ngx_read_file(file, content->data, content->len, 0);

    if (size != (ssize_t) content->len) {
        ngx_conf_log_error(NGX_LOG_EMERG, cf, 0, "cannot read all of \"%V\"",
                           &file->name);
        return false;
    }

    return true;
}


bool
scrubbe_option_file(ngx_conf_t *cf, ngx_str_t path, size_t max,
                    ngx_str_t *content)
{
    ngx_file_t file = { .name = path, .log = cf->log };
    bool read;

    if (ngx_conf_full_name(cf->cycle, &file.name, 1) != NGX_OK) {
        return false;
    }

    file.fd = ngx_open_file(file.name.data, NGX_FILE_RDONLY | NGX_FILE_NONBLOCK,
                            NGX_FILE_OPEN, 0);

    if (file.fd == NGX_INVALID_FILE) {
        ngx_conf_log_error(NGX_LOG_EMERG, cf, ngx_errno,
                           "cannot open \"%V\": create it, or let the user "
                           "who starts nginx read it",
                           &file.name);
        return false;
    }

    read = read_whole(cf, &file, max, content);
    (void) ngx_close_file(file.fd);

    return read;
}


bool
scrubbe_option_secret(ngx_conf_t *cf, ngx_str_t path, size_t min,
                      ngx_str_t *secret)
{
    if (!scrubbe_option_file(cf, path, SCRUBBE_SECRET_FILE_MAX, secret)) {
        return false;
    }

    if (secret->len > 0 && secret->data[secret->len - 1] == LF) {
        secret->len--;

        if (secret->len > 0 && secret->data[secret->len - 1] == CR) {
            secret->len--;
        }

        secret->data[secret->len] = '\0';
    }

    if (secret->len < min) {
        ngx_conf_log_error(NGX_LOG_EMERG, cf, 0,
                           "the secret in \"%V\" is too short: it has %uz "
                           "bytes and needs %uz; make one with "
                           "\"openssl rand -base64 48\"",
                           &path, secret->len, min);
        return false;
    }

    return true;
}
