#!/usr/bin/env bash
# Installs Chromium, three.js, the Khronos validator and assimp, which read the exports. Without them those tests skip.
set -euo pipefail
cd "$(dirname "$0")/.."

command -v assimp >/dev/null || scripts/install_packages.sh assimp-utils
if ! command -v npm >/dev/null; then
    echo "The browser tests need Node.js 20 with npm, and will be skipped." >&2
    exit 0
fi
if ! command -v "${ARTIRIG_CHROMIUM:-chromium}" >/dev/null; then
    scripts/install_packages.sh chromium fonts-dejavu-core
fi
npm install --prefix tests/support/browser --no-package-lock --no-audit --no-fund --ignore-scripts --loglevel error
