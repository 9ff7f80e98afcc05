# shellcheck shell=bash
# Sourced by the scripts that build for another machine. It puts the build tools on the path.

python3 -m venv build/tools
export PATH="$PWD/build/tools/bin:$PATH"
pip install --quiet meson ninja cython numpy uv

# Cython's output takes minutes at -O3. .ci/kernels checks the vector loops at that level.
# shellcheck disable=SC2034
quick_build=(-Doptimization=1)

# private_apt FOLDER ARCHITECTURE ARGUMENTS...: apt-get with lists of its own, in which nothing is
# installed. It needs no root, and leaves the system as it is.
private_apt() {
    local folder=$1 architecture=$2
    shift 2
    mkdir -p "$folder/lists/partial" "$folder/archives/partial"
    touch "$folder/status"
    apt-get -qq -o Dir::State="$folder" -o Dir::State::status="$folder/status" \
        -o Dir::Cache="$folder" -o Debug::NoLocking=1 -o APT::Sandbox::User="$(id -un)" \
        -o APT::Architecture="$architecture" -o APT::Architectures="$architecture" "$@"
}
