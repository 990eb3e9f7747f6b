# shellcheck shell=bash
# Installs what packages.txt lists. Sourced from the top of the checkout.

PATH=$PATH:/usr/sbin

die() {
    echo "build.sh: $*" >&2
    exit 1
}

is_present() {
    # shellcheck disable=SC2086 # CFLAGS is a list of words
    case $1 in
        /*) [[ -e $1 ]] ;;
        *.h) cc ${CFLAGS-} -E - <<< "#include <$1>" ;;
        *::*) perl "-M$1" -e 1 ;;
        *) command -v "$1" ;;
    esac &> /dev/null
}

# Run as root. Debian starts a server as it installs it, and again at each boot;
# we only want the programs, so both are turned off for those that we add.
install_without_services() {
    local policy=/usr/sbin/policy-rc.d package

    if [[ ! -e $policy ]]; then
        # shellcheck disable=SC2064 # the name is local: expand it now
        trap "rm -f $policy" EXIT
        printf '#!/bin/sh\nexit 101\n' > $policy
        chmod +x $policy
    fi

    apt-get -qq update || true
    DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 \
        install --no-install-recommends --no-upgrade --no-remove "$@" \
        > /dev/null || return

    for package; do
        if [[ $package =~ ^(nginx|redis-.*|haproxy|prometheus)$ ]]; then
            systemctl disable "$package" &> /dev/null || true
        fi
    done
}

# need_packages PURPOSE...
need_packages() {
    local purpose package provides missing=() names=() sudo=()

    while read -r purpose package provides; do
        if [[ -n $provides && " $* " == *" $purpose "* ]] \
            && ! is_present "$provides"; then
            missing+=("$package")
            names+=("$provides")
        fi
    done < src/build/packages.txt

    ((${#missing[@]})) || return 0

    is_present apt-get \
        || die "please install ${names[*]} (on Debian: ${missing[*]})"

    if ((EUID != 0)); then
        is_present sudo || die "as root, run: apt-get install ${missing[*]}"
        sudo=(sudo)
    fi

    echo "Installing ${missing[*]}" >&2
    "${sudo[@]}" bash -c "$(declare -f install_without_services)"'
        install_without_services "$@"' install "${missing[@]}" \
        || die "could not install them; as root, try: apt-get install ${missing[*]}"
}
