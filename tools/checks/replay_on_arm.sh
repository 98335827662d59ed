#!/usr/bin/env bash
# Replays a run made here on aarch64 under qemu-user, then flies one emulated satellite in a ring.
# Usage: tools/checks/replay_on_arm.sh SCRATCH. Needs Debian or Ubuntu, qemu-user, and an active Ringkeeper environment.
# The arm64 Python and wheels are unpacked into SCRATCH; nothing is installed on the system.
set -euo pipefail
checkout="$(cd "$(dirname "$0")/../.." && pwd)"
mkdir -p "${1:?give a scratch folder}"
cd "$1"

source "$checkout/tools/checks/arm_python.sh"
if [ ! -e unpacked ]; then
    version="$(readlink root/usr/bin/python3)"
    python -m pip install --quiet --target site --only-binary :all: --python-version "${version#python}" \
        --platform manylinux2014_aarch64 --platform manylinux_2_27_aarch64 --platform manylinux_2_28_aarch64 \
        msgpack numba numpy osqp pynacl pyzmq
    touch unpacked
fi

export PYTHONPATH="$checkout"
arm=(env "PYTHONPATH=$checkout:$PWD/site" "NUMBA_CACHE_DIR=$PWD/cache"
    qemu-aarch64 -L "$PWD/root" root/usr/bin/python3)
work="$(mktemp -d "$PWD/run-XXXX")"
status=0

for scenario in iridium-like cyber-full; do
    echo "== $scenario: flown here, replayed on aarch64"
    python -m groundsim run "$scenario" --in-process --no-report --out "$work/$scenario" >/dev/null 2>&1
    "${arm[@]}" -m groundsim replay "$work/$scenario" || status=1
done

echo "== iridium-like: satellite 5 flies on aarch64, and its log is replayed here"
python -m groundsim provision iridium-like --out "$work/fleet" >/dev/null
"${arm[@]}" -m onboard "$work/fleet/sat-5" &
board=$!
trap 'kill "$board" 2>/dev/null || true' EXIT
timeout 1800 python -m groundsim run iridium-like --provisioned "$work/fleet" --external 5 --no-report \
    --out "$work/mixed"
wait "$board"
python -m groundsim replay "$work/fleet/sat-5" || status=1
exit "$status"
