#!/usr/bin/env bash
# Installs the last commit outside the checkout, from a wheel and from a git URL, and uses it.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"${PYTHON:-python3}" -m venv venv
git clone --quiet "$checkout" source
venv/bin/pip wheel --quiet --no-deps --wheel-dir wheels ./source
rm -rf source
if [ -n "${UV:-}" ]; then
  "$UV" pip install --quiet --python venv wheels/*.whl
else
  venv/bin/pip install --quiet wheels/*.whl
fi
venv/bin/python "$checkout/scripts/check_drivers.py"
cp -r venv/lib/python*/site-packages/sbuv from-wheel

venv/bin/pip uninstall --quiet --yes sbuv-stream
venv/bin/pip install --quiet "git+file://$checkout"
diff -r --exclude __pycache__ from-wheel venv/lib/python*/site-packages/sbuv
venv/bin/sbuv --version
# Every file of the source must be in the package, including those that no run above has used.
git -C "$checkout" ls-tree -r --name-only HEAD api schemas models streams | sed 's|^api/||' |
  (cd from-wheel && xargs ls >/dev/null)
echo "Both drivers run from a wheel, and a git URL installs the same files."
