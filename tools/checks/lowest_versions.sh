#!/usr/bin/env bash
# Installs the lowest version that setup.cfg allows of every dependency, and runs the tests with those.
# Usage: tools/checks/lowest_versions.sh SCRATCH [PYTEST ARGUMENT ...]. The environment is made in SCRATCH.
# Use the lowest Python too, as old releases have no wheels for a new one: PYTHON=python3.11.
set -euo pipefail
mkdir -p "${1:?give a scratch folder}"
scratch="$(cd "$1" && pwd)"
cd "$(dirname "$0")/../.."
[ -x "$scratch/venv/bin/python" ] || "${PYTHON:-python3}" -m venv "$scratch/venv"
export PATH="$scratch/venv/bin:$PATH" NUMBA_CACHE_DIR="$scratch/cache"
unset PYTHONPATH

python - >"$scratch/lowest.txt" <<'END'
import configparser, re, sys

setup = configparser.ConfigParser()
setup.read("setup.cfg")
extras = setup["options.extras_require"]
for line in (setup["options"]["install_requires"] + extras["yamcs"] + extras["dask"]).split():
    floor = re.match(r"([\w.-]+)>=([\w.]+)", line) or sys.exit(f"setup.cfg: {line} has no lowest version")
    print(f"{floor[1]}=={floor[2]}")
print(*(line for line in extras["dev"].split() if not re.match("import-linter|mypy|ruff", line)), sep="\n")
END
python -m pip install --quiet --only-binary :all: --no-compile --requirement "$scratch/lowest.txt" --editable .
grep == "$scratch/lowest.txt" | xargs
exec python -m pytest -p no:cacheprovider "${@:2}"
