# Set-up for ./run, which sets $root. Everything made here lives in build/.
# A "need" names a set of system packages (below) and of Python packages (pyproject.toml).
# shellcheck shell=bash

build=${root:?}/build
venv=$build/venv

say() { echo "run: $*" >&2; }
die() { say "$@"; exit 1; }
have() { command -v "$1" >/dev/null; }

# Run a command silently, but show all it said if it fails.
quietly() {
    local output
    output=$("$@" 2>&1 </dev/null) || { echo "$output" >&2; die "failed: $*"; }
}

debian_packages() {
    case $1 in
    base)
        # A GNU Radio from source or conda is used as it is.
        have gnuradio-config-info || echo gnuradio
        echo cmake make g++ pybind11-dev python3-dev python3-venv
        echo python3-matplotlib python3-pyqtgraph python3-scipy python3-threadpoolctl python3-tqdm
        ;;
    grc) echo gir1.2-gtk-3.0 ;;
    test) echo xauth xdotool xvfb ;;
    decoders)  # the libraries that the downloaded packages link to
        for package in "$build"/decoders/debs/*.deb; do dpkg-deb --field "$package" Depends; done |
            tr ',' '\n' | awk '$1 ~ /^lib/ && $1 !~ /^libjs/ { print $1 }'
        ;;
    lint) echo clang-format shellcheck ;;
    packaging) echo dpkg-dev file git ;;
    debian) echo ca-certificates debian-archive-keyring debootstrap ;;
    arm) echo cmake make g++-aarch64-linux-gnu qemu-user ;;
    esac
}

# What stands for those packages on other systems, as "command:what to install".
required_commands() {
    case $1 in
    base)
        echo "gnuradio-config-info:GNU Radio 3.10 with its Python bindings"
        echo "cmake:CMake 3.18 or later, pybind11 and Python's headers"
        echo "make:make"
        echo "${CXX:-c++}:a C++17 compiler"
        ;;
    grc) echo "gnuradio-companion:GNU Radio Companion" ;;
    test) printf '%s\n' "xvfb-run:Xvfb and xauth" xdotool:xdotool ;;
    lint) printf '%s\n' clang-format:clang-format shellcheck:ShellCheck ;;
    packaging) echo "dpkg-deb:Debian's packaging tools" ;;
    arm) printf '%s\n' "aarch64-linux-gnu-g++:a C++ cross compiler for aarch64" qemu-aarch64:QEMU ;;
    esac
}

install_with_apt() {
    local need wanted=() missing=() installed package sudo=()
    # shellcheck disable=SC2207  # package names hold no spaces
    for need; do wanted+=($(debian_packages "$need")); done
    installed=$(dpkg-query -W -f ' ${db:Status-Status}:${Package} ' "${wanted[@]}" 2>/dev/null) ||
        true
    for package in "${wanted[@]}"; do
        [[ $installed == *" installed:$package "* ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0

    if (($(id -u) != 0)); then
        have sudo || die "as root, run: apt-get install ${missing[*]}"
        sudo=(sudo)
    fi
    say "installing system packages${sudo:+ through sudo}: ${missing[*]}"
    local apt=("${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=300)
    # One unreachable third-party source fails the update, yet the install may well succeed.
    "${apt[@]}" -qq update >&2 </dev/null || say "apt-get update failed; trying the old lists"
    quietly "${apt[@]}" install --yes --no-install-recommends "${missing[@]}"
}

list_missing_commands() {
    local need name description missing=""
    for need; do
        while IFS=: read -r name description; do
            have "$name" || missing+=$'\n'"  - $description"
        done < <(required_commands "$need")
    done
    [[ -z $missing ]] || die "install these with your package manager, then try again:$missing"
}

install_system_packages() {
    if have apt-get && have dpkg-query; then
        install_with_apt "$@"
    else
        list_missing_commands "$@"
    fi
}

# Real decoders judge the tests. They are unpacked, since installing dump1090 would start a service.
unpack_decoders() {
    local packages=(direwolf dump1090-mutability rtl-433) tree=$build/decoders package
    [[ ! -d $tree/usr ]] && have apt-get && have dpkg-deb || return 0
    say "unpacking the decoders in build/decoders: ${packages[*]}"
    apt-cache show "${packages[0]}" >/dev/null 2>&1 || apt-get -qq update >&2 </dev/null || true
    rm -rf "$tree" && mkdir -p "$tree/debs"
    for package in "${packages[@]}"; do # Debian 13 has no dump1090
        (cd "$tree/debs" && quietly apt-get download "$package") ||
            say "the tests that need $package will be skipped"
    done
    compgen -G "$tree/debs/*.deb" >/dev/null || return 0
    install_system_packages decoders
    for package in "$tree"/debs/*.deb; do dpkg-deb --extract "$package" "$tree/debs/root"; done
    mv "$tree/debs/root/usr" "$tree/usr" && rm -r "$tree/debs"
}

gnuradio_python() {
    "$root/scripts/find-python" || die "no Python here can run 'from gnuradio import gr'"
}

make_venv() {
    # The launcher is written last and names this path, so a half-made or moved venv is remade.
    [[ -x $venv/bin/python ]] && grep -qsF "$venv/bin/python" "$venv/bin/sparsebeam" && return
    local python
    python=$(gnuradio_python)
    say "making a virtual environment on $python"
    quietly "$python" -m venv --clear --system-site-packages "$venv"
    # GNU Radio's bindings need the NumPy they were built with; pip must not replace it.
    "$python" -c 'import numpy; print(f"numpy=={numpy.__version__}")' >"$venv/constraints.txt"
    pip_install 'tomli; python_version < "3.11"'
    printf '#!/bin/sh\nexec "%s" -m gnuradio.sparsebeam "$@"\n' "$venv/bin/python" \
        >"$venv/bin/sparsebeam"
    chmod +x "$venv/bin/sparsebeam"
}

pip_install() {
    quietly "$venv/bin/python" -m pip install --disable-pip-version-check --no-input \
        --constraint "$venv/constraints.txt" "$@"
}

install_python_packages() {
    local need stale=() requirements=$venv/requirements.txt
    for need; do
        [[ $venv/has-$need -nt $root/pyproject.toml ]] || stale+=("$need")
    done
    ((${#stale[@]})) || return 0

    "$venv/bin/python" "$root/scripts/requirements.py" "${stale[@]}" >"$requirements"
    if [[ -s $requirements ]]; then
        say "installing Python packages: $(paste -sd ' ' "$requirements")"
        pip_install --requirement "$requirements"
    fi
    for need in "${stale[@]}"; do touch "$venv/has-$need"; done
}

build_extension() {
    if [[ ! -f $build/cmake_install.cmake ]]; then
        say "configuring the build"
        quietly cmake -S "$root" -B "$build"
    fi
    local log=$build/build.log
    cmake --build "$build" --parallel "$(getconf _NPROCESSORS_ONLN)" 2>&1 </dev/null | tee "$log" |
        { grep --line-buffered 'Building CXX' >&2 || true; } ||
        { cat "$log" >&2; die "the build failed"; }
}

# Meet the base needs and those given, build, and point this shell at the result.
prepare() {
    mkdir -p "$build"
    (
        if have flock && ! flock --wait 2 9; then
            say "waiting for another ./run to finish setting up"
            flock 9
        fi
        install_system_packages base "$@"
        [[ " $* " != *" test "* ]] || unpack_decoders
        make_venv
        install_python_packages base "$@"
        build_extension
    ) 9>"$build/run.lock"
    export PATH=$venv/bin:$PATH:$build/decoders/usr/bin
    export PYTHONPATH=$build/site${PYTHONPATH:+:$PYTHONPATH}
    export GRC_BLOCKS_PATH=$build/share/gnuradio/grc/blocks${GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}
}
