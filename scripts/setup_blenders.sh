#!/usr/bin/env bash
# Makes .blenders/<version>: environments with nothing but bpy, into which the tests install the release.
# Those whose Python is missing are left out, and their tests are skipped. In CI that is an error.
set -euo pipefail
cd "$(dirname "$0")/.."

find_python() {
    for python in "python$1" "${PYENV_ROOT:-$HOME/.pyenv}"/versions/"$1".*/bin/python; do
        "$python" -c '' 2>/dev/null && echo "$python" && return
    done
    return 1
}

# The oldest is the very patch that the manifest allows, since patches differ in how they install wheels.
oldest=$(sed -n 's/^blender_version_min = "\(.*\)"$/\1/p' blender_manifest.toml)

set_up() {
    local name=$1 version=$2 requirement=$3 python numpy
    [ -e ".blenders/$name/.ready" ] && return
    if ! python=$(find_python "$version"); then
        if [ -n "${CI:-}" ]; then
            echo "The clean Blender $name needs Python $version, which was not found." >&2
            exit 1
        fi
        echo "Python $version was not found, so the tests in the clean Blender $name will be skipped." >&2
        return
    fi
    "$python" -m venv ".blenders/$name"
    # Blender 4 was built with numpy 1, which its wheel does not always say.
    numpy=$([ "$version" = 3.11 ] && echo 'numpy<2' || echo numpy)
    ".blenders/$name/bin/pip" install --quiet --no-compile "$requirement" "$numpy"
    touch ".blenders/$name/.ready"
}

jobs=()
for each in "$oldest 3.11 bpy==$oldest" '4.5 3.11 bpy==4.5.*' '5.0 3.11 bpy==5.0.*' 'newest 3.13 bpy'; do
    read -r name version requirement <<<"$each"
    set_up "$name" "$version" "$requirement" &
    jobs+=($!)
done
for job in "${jobs[@]}"; do wait "$job"; done
