# Sourced by the other scripts, which then run in the checkout with .venv active.

# usage: install_with EXTRAS
install_with() {
  if [ ! -x .venv/bin/pip ]; then
    "${PYTHON:-python3}" -m venv .venv
  fi
  . .venv/bin/activate
  echo "Building pybraid in .venv, with the extras $1. This takes a minute or two." >&2
  rm -rf build/lib.* build/temp.* # or setuptools would reuse what other flags have built
  pip install --quiet --disable-pip-version-check ".[$1]"
}

cd "$(dirname "$0")/.."
export OPENBLAS_NUM_THREADS=1
