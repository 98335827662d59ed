#!/usr/bin/env bash
# Makes a bundle for each processor. Then, with no network, installs each into an empty environment, and flies it
# as satellite 5 of a ring that loses a member: aarch64 under qemu-user. Its log is replayed here.
# Usage: tools/checks/board_install.sh SCRATCH [SCENARIO ...]. Bundles already in SCRATCH are used again.
# Needs x86-64 Debian or Ubuntu, qemu-user, iproute2, and an active Ringkeeper environment on the system's Python version.
set -euo pipefail
script="$(realpath "$0")"
checkout="${script%/tools/checks/*}"
mkdir -p "${1:?give a scratch folder}"
scratch="$(realpath "$1")"
scenarios=("${@:2}")
[ $# -gt 1 ] || scenarios=(iridium-like "$checkout/tools/examples/quick-loss.toml")
ringkeeper() { PYTHONPATH="$checkout" python -m groundsim "$@"; }

if [ -z "${OFFLINE_NAMESPACE:-}" ]; then
    (cd "$scratch" && source "$checkout/tools/checks/arm_python.sh")
    for machine in x86_64 aarch64; do
        [ -e "$scratch/$machine" ] || ringkeeper bundle --machine "$machine" --out "$scratch/$machine"
    done
    OFFLINE_NAMESPACE=1 exec unshare --map-root-user --net "$script" "$@"
fi

ip link set lo up
echo "Network interfaces: $(ip -brief link | awk '$2 != "DOWN" {print $1}' | xargs)"
work="$(mktemp -d "$scratch/run-XXXX")"
trap 'kill $(jobs -p) 2>/dev/null || true' EXIT
for machine in x86_64 aarch64; do
    on_board=(env -i PATH=/nowhere) # so no compiler, and nothing of this environment
    system_python=/usr/bin/python3
    if [ "$machine" = aarch64 ]; then
        on_board+=("$(command -v qemu-aarch64)" -L "$scratch/root")
        system_python="$scratch/root/usr/bin/python3"
    fi
    home="$work/$machine"
    "${on_board[@]}" "$system_python" "$scratch/$machine/install.py" "$home"
    megabytes=$(du --summarize --block-size=MB "$home" | grep -o '^[0-9]*')
    echo "== $machine: $megabytes MB:" $(cd "$home"/lib/*/site-packages && ls -d *.dist-info | sed 's/.dist-info//')
    [ "$megabytes" -lt 200 ]

    for scenario in "${scenarios[@]}"; do
        run="$home-$(basename "$scenario" .toml)"
        ringkeeper provision "$scenario" --out "$run/fleet" >/dev/null
        satellite=("${on_board[@]}" "$home/bin/python" "$home/bin/ringkeeper-onboard" "$run/fleet/sat-5")
        "${satellite[@]}" --check
        "${satellite[@]}" &
        PYTHONPATH="$checkout" timeout 1800 python -m groundsim run "$scenario" --provisioned "$run/fleet" \
            --external 5 --no-report --out "$run/flown" 2>"$run/progress.txt"
        wait $!
        ringkeeper replay "$run/fleet/sat-5"
    done
done
echo "Both bundles installed with no network, and flew."
