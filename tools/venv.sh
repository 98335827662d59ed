# Sourced by the scripts beside it: enters the checkout and puts an up-to-date .venv on PATH.
# $extras names the optional dependencies to install, such as "[dev]".
cd "$(dirname "${BASH_SOURCE[0]}")/.."
[ -x .venv/bin/python ] || "${PYTHON:-python3}" -m venv .venv
export PATH="$PWD/.venv/bin:$PATH"
unset PYTHONDONTWRITEBYTECODE # or each of the many processes would compile all that it imports
stamp=".venv/installed${extras}"
if ! cmp -s setup.cfg "$stamp"; then
    echo "Installing Ringkeeper into .venv ..."
    python -m pip install --quiet --no-compile --editable ".${extras}"
    cp setup.cfg "$stamp"
fi
