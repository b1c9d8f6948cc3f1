#!/usr/bin/env bash
# Makes .blenders/<version>: environments with nothing but bpy, into which the tests install the release.
set -euo pipefail
cd "$(dirname "$0")/.."

find_python() {
    for python in "python$1" "${PYENV_ROOT:-$HOME/.pyenv}"/versions/"$1".*/bin/python; do
        "$python" -c '' 2>/dev/null && echo "$python" && return
    done
    echo "The release tests need Python $1." >&2
    return 1
}

# The oldest is the very patch that the manifest allows, since patches differ in how they install wheels.
oldest=$(sed -n 's/^blender_version_min = "\(.*\)"$/\1/p' blender_manifest.toml)

for each in "$oldest 3.11 bpy==$oldest" '4.5 3.11 bpy==4.5.*' 'newest 3.13 bpy'; do
    read -r name version requirement <<<"$each"
    if [ ! -e ".blenders/$name/.ready" ]; then
        "$(find_python "$version")" -m venv ".blenders/$name"
        # Blender 4 was built with numpy 1, which its wheel does not always say.
        numpy=$([ "$version" = 3.11 ] && echo 'numpy<2' || echo numpy)
        ".blenders/$name/bin/pip" install --quiet --no-compile "$requirement" "$numpy"
        touch ".blenders/$name/.ready"
    fi
done
