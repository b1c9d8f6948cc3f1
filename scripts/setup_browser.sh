#!/usr/bin/env bash
# Installs what the browser tests need: Chromium, three.js and the Khronos validator. Without it they are skipped.
set -euo pipefail
cd "$(dirname "$0")/.."

if ! command -v npm >/dev/null; then
    echo "The browser tests need Node.js 20 with npm, and will be skipped." >&2
    exit 0
fi
if ! command -v "${ARTIRIG_CHROMIUM:-chromium}" >/dev/null; then
    scripts/install_packages.sh chromium fonts-dejavu-core
fi
npm install --prefix tests/support/browser --no-package-lock --no-audit --no-fund --ignore-scripts --loglevel error
