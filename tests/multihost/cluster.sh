#!/usr/bin/env bash
# Starts a Ray head and two workers, each in network namespaces of its own with no route out, and
# runs a command on the head:  tests/multihost/cluster.sh COMMAND [ARGUMENT ...]
# All of it lives in one process namespace, so it ends with the command, however that ends.
set -euo pipefail

apart=(unshare --net --mount --pid --fork --kill-child --mount-proc)
head=10.77.0.1

if [[ ${1-} != --inside ]]; then
    [[ $(id -u) == 0 ]] || apart+=(--map-root-user)
    if ! reason=$("${apart[@]}" ip link add probe type veth 2>&1); then
        echo "skipped: this machine does not let us make network namespaces: $reason"
        exit 0
    fi
    scratch=$(mktemp -d /tmp/bm-XXXXXX)
    trap 'rm -rf "$scratch"' EXIT
    CLUSTER_SCRATCH=$scratch "${apart[@]}" bash "$0" --inside "$@"
    exit
fi
shift

# Unless it finds this file in its home, the head asks cloud metadata addresses who it is.
export HOME=$CLUSTER_SCRATCH
echo "{}" > "$HOME/ray_bootstrap_config.yaml"
RAY_AUTH_TOKEN=$(python -c "import secrets; print(secrets.token_hex(32))")
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
export CLUSTER_ADDRESS=$head:6379

ip link set lo up
ip link add switch type bridge
ip address add $head/24 dev switch
ip link set switch up
node=(--num-cpus=1 --object-store-memory=200000000)
ray start --head --node-ip-address=$head --port=6379 --temp-dir="$CLUSTER_SCRATCH/ray" "${node[@]}" \
    > "$CLUSTER_SCRATCH/head.log" 2>&1 || { cat "$CLUSTER_SCRATCH/head.log"; exit 1; }

for number in 1 2; do
    address=10.77.0.$((number + 1))
    # An empty disk over the scratch folder: a worker sees none of the head's files.
    "${apart[@]}" bash -c "
        mount -t tmpfs worker '$CLUSTER_SCRATCH' && cd / && ip link set lo up
        until ip address add $address/24 dev uplink 2> /dev/null; do sleep 0.1; done
        ip link set uplink up
        exec ray start --address=$CLUSTER_ADDRESS --node-ip-address=$address ${node[*]} --block
    " > "$CLUSTER_SCRATCH/worker$number.log" 2>&1 &
    until [[ $(readlink /proc/$!/ns/net) != $(readlink /proc/self/ns/net) ]]; do sleep 0.05; done
    ip link add "worker$number" type veth peer name uplink netns $!
    ip link set "worker$number" master switch up
    export "CLUSTER_WORKER${number}_PID=$!"
    disown  # or the shell would report it when a test kills the node
done

timeout 120 python - <<'PYTHON' || { tail -n 20 "$CLUSTER_SCRATCH"/*.log; exit 1; }
import os, time, ray
ray.init(os.environ["CLUSTER_ADDRESS"], logging_level="ERROR")
while sum(node["Alive"] for node in ray.nodes()) < 3:
    time.sleep(0.2)
PYTHON
"$@"
