# shellcheck shell=bash
# What "./build.sh protect" and the container image share. Sourced from the
# folder that has docs/recipes.md.

# Prints HOST:PORT for that, a URL or a bare port; fails for anything else.
host_and_port() {
    local upstream=${1#http://}

    upstream=${upstream%/}
    [[ ! $upstream =~ ^[0-9]+$ ]] || upstream=127.0.0.1:$upstream
    [[ $upstream =~ ^[][:alnum:].:_[-]+$ ]] && echo "$upstream"
}

# make_secrets FOLDER: the two keys and the first user's password. One that exists
# is never replaced.
make_secrets() {
    local secret file

    for secret in jwt.key:32 admin.key:32 password:12; do
        file=$1/${secret%:*}

        if [[ ! -s $file ]]; then
            (umask 077 && openssl rand -hex "${secret#*:}" > "$file") || return
        fi
    done
}

# recipe LISTEN CONSOLE_LISTEN UPSTREAM: prints the manual's "An existing service".
# The ports are marked first, since one may be what another is to become.
recipe() {
    local config

    # shellcheck disable=SC2016 # the backticks are Markdown's
    config=$(sed -n '/^## An existing service$/,/^```$/p' docs/recipes.md \
        | sed '1,/^```nginx$/d; $d; s/127\.0\.0\.1:\([0-9]*\);/<\1>;/')

    config=${config/host:8080;/host:${1##*:};}
    config=${config/<8080>/$1}
    config=${config/<8081>/$2}
    echo "${config/<3000>/$3}"
}
