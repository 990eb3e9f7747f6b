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
        *.py) PATH=/usr/bin:$PATH python3 -c "import ${1%.py}" ;;
        *::*) perl "-M$1" -e 1 ;;
        *) command -v "$1" ;;
    esac &> /dev/null
}

# The servers among our packages that would start at boot. Some come along with
# other packages. DPKG_ROOT is empty but in a test.
enabled_services() {
    local link

    for link in "${DPKG_ROOT-}"/etc/systemd/system/*.wants/* \
        "${DPKG_ROOT-}"/etc/rc[2-5].d/S*; do
        [[ ! -L $link ]] || basename "$link" .service
    done | sed -nE 's/^(S[0-9]+)?(nginx|redis-.*|haproxy|prometheus|podman.*)$/\2/p' \
        | sort -u
}

# Run as root. Debian starts a server as it installs it, and again at each boot;
# we only want the programs, so both are turned off for those that we add.
install_without_services() {
    local policy=${DPKG_ROOT-}/usr/sbin/policy-rc.d before service status=0

    if [[ ! -e $policy ]]; then
        # shellcheck disable=SC2064 # the name is local: expand it now
        trap "rm -f $policy" EXIT
        printf '#!/bin/sh\nexit 101\n' > "$policy"
        chmod +x "$policy"
    fi

    before=$(enabled_services)

    apt-get -qq update || true
    DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 \
        install --no-install-recommends --no-upgrade --no-remove "$@" \
        > /dev/null || status=$?

    # Not with systemctl, which a machine may lack until it boots under systemd.
    for service in $(comm -13 <(echo "$before") <(enabled_services)); do
        rm -f "${DPKG_ROOT-}"/etc/systemd/system/*.wants/"$service"{,.service}
        PATH=$PATH:/usr/sbin update-rc.d "$service" disable &> /dev/null || true
    done

    for service in $(comm -13 <(echo "$before") <(enabled_services)); do
        echo "$service will start at boot: could not disable it" >&2
    done

    return $status
}

# Prints alpine or rhel, for the systems whose package names we know besides Debian's.
system_family() {
    local ID='' ID_LIKE=''

    # shellcheck source=/dev/null
    source "${DPKG_ROOT-}/etc/os-release" 2> /dev/null || true

    case " $ID $ID_LIKE " in
        *" alpine "*) echo alpine ;;
        *" rhel "* | *" fedora "*) echo rhel ;;
    esac
}

# Takes what the missing packages provide, and ends with a list of them.
list_missing() {
    local column=0 install packages

    case $(system_family) in
        alpine) column=2 install='As root, run: apk add' ;;
        rhel) column=3 install='As root, with EPEL and CRB enabled, run: dnf install' ;;
    esac

    packages=$(awk -v column=$column -v missing=" $* " '
        column && NF == 3 && index(missing, " " $1 " ") && !seen[$column]++ {
            printf " %s", $column
        }' src/build/packages-elsewhere.txt)

    echo "build.sh: these are missing, and there is no apt-get to install them:"
    printf '  %s\n' "$@"

    [[ -z $packages ]] || echo "$install$packages"
    [[ $* != */nginx/src/* ]] || echo "Set NGINX_SRC to the folder with nginx's sources."
    echo 'See "Other systems" in docs/install.md.'

    exit 1
} >&2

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

    is_present apt-get || list_missing "${names[@]}"

    if ((EUID != 0)); then
        is_present sudo || die "as root, run: apt-get install ${missing[*]}"
        sudo=(sudo)
    fi

    echo "Installing ${missing[*]}" >&2
    "${sudo[@]}" bash -c "$(declare -f enabled_services install_without_services)"'
        install_without_services "$@"' install "${missing[@]}" \
        || die "could not install them; as root, try: apt-get install ${missing[*]}"
}

# need_conda_package FOLDER PACKAGE: for what Debian lacks. False, after saying so,
# without micromamba.
need_conda_package() {
    [[ ! -e $1/installed ]] || return 0

    if ! is_present micromamba; then
        echo "SKIPPED: $2 comes from conda-forge, which needs micromamba"
        return 1
    fi

    echo "Installing $2 into $1" >&2
    rm -rf "$1"
    micromamba create --yes --quiet --prefix "$PWD/$1" --channel conda-forge "$2" \
        || die "could not install $2"
    touch "$1/installed"
}

# need_npm_package NAME VERSION: for what neither Debian nor conda-forge has. It
# goes to build/npm/node_modules.
need_npm_package() {
    local manifest=build/npm/node_modules/$1/package.json

    if ! grep -qs "\"version\": \"$2\"" "$manifest"; then
        echo "Installing $1 $2 into build/npm" >&2
        npm install --prefix build/npm --silent --ignore-scripts --no-audit \
            --no-fund "$1@$2" || die "could not install $1"
    fi
}
