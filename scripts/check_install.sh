#!/usr/bin/env bash
# Installs the last commit outside the checkout, from a wheel and from a git URL, and runs the demo.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"${PYTHON:-python3}" -m venv venv
git clone --quiet "$checkout" source
venv/bin/pip wheel --quiet --no-deps --wheel-dir wheels ./source
rm -rf source
venv/bin/pip install --quiet wheels/*.whl
venv/bin/sbuv demo --out from-wheel

venv/bin/pip uninstall --quiet --yes sbuv-stream
venv/bin/pip install --quiet "git+file://$checkout"
venv/bin/sbuv demo --out from-git >/dev/null

diff -r from-wheel from-git
echo "The demo runs from a wheel and from a git URL, with the same output."
