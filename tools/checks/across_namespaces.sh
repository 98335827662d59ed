#!/usr/bin/env bash
# Heals a ring with one satellite in a network namespace of its own, joined to the rest by a veth pair.
# In mid-flight the cable is pulled for 15 s. Needs root, iproute2, and an active Ringkeeper environment.
set -euo pipefail
work="$(mktemp -d)"
ground="ringkeeper-ground-$$" board="ringkeeper-board-$$"
finish() {
    for job in $(jobs -p); do kill "$job" 2>/dev/null || true; done
    wait
    ip netns delete "$ground" || true
    ip netns delete "$board" || true
    rm -rf "$work"
}
trap finish EXIT

ip netns add "$ground"
ip netns add "$board"
ip -netns "$ground" link add cable type veth peer name cable netns "$board"
ip -netns "$ground" address add 192.0.2.1/24 dev cable
ip -netns "$board" address add 192.0.2.5/24 dev cable
for space in "$ground" "$board"; do
    ip -netns "$space" link set lo up
    ip -netns "$space" link set cable up
done

cd "$work"
ringkeeper provision iridium-like --out fleet --ground 192.0.2.1 --host 5=192.0.2.5 >/dev/null
mv fleet/sat-5 board
ip netns exec "$board" ringkeeper-onboard board &
ip netns exec "$ground" timeout 900 ringkeeper run iridium-like --provisioned fleet --external 5 \
    --no-report --out run &
runner=$!

until [ "$(stat --format %s board/logs/sat-5.rklog 2>/dev/null || echo 0)" -gt 500000 ]; do
    kill -0 "$runner"
    sleep 0.1
done
ip netns exec "$ground" ringkeeper operate fleet 5 status
ip -netns "$board" link set cable down
sleep 15
ip -netns "$board" link set cable up

wait "$runner"
wait
ringkeeper replay board
