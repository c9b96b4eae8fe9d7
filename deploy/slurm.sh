#!/usr/bin/env bash
# Starts Ray on the job's nodes, and runs one bandmarket command there. With the virtual
# environment active, and visible on every node:
#   sbatch deploy/slurm.sh run city --out runs/city
#SBATCH --job-name=bandmarket
#SBATCH --nodes=3
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --exclusive
#SBATCH --time=01:00:00
set -euo pipefail

RAY_AUTH_TOKEN=$(python -c "import secrets; print(secrets.token_hex(32))")
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0

# This script runs on the first node, which becomes the head.
mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
address="${nodes[0]}:6379"

# Unless it finds this file in its home, the head asks cloud metadata addresses who it is.
head_home=$(mktemp -d)
trap 'rm -r "$head_home"' EXIT
echo "{}" > "$head_home/ray_bootstrap_config.yaml"

wait_for_nodes() {
    for _ in {1..60}; do
        if timeout 20 python -c "
import sys, ray
ray.init(sys.argv[1])
sys.exit(sum(node['Alive'] for node in ray.nodes()) < int(sys.argv[2]))" "$address" "$1" 2> /dev/null
        then
            return
        fi
        sleep 2
    done
    echo "Ray did not start on $1 nodes" >&2
    exit 1
}

# Slurm ends these steps when the script ends.
srun --nodes=1 --ntasks=1 --nodelist="${nodes[0]}" env BANDMARKET_REAL_HOME="$HOME" HOME="$head_home" \
    ray start --head --port=6379 --include-dashboard=false --num-cpus="$SLURM_CPUS_PER_TASK" --block &
wait_for_nodes 1
for node in "${nodes[@]:1}"; do
    srun --nodes=1 --ntasks=1 --nodelist="$node" \
        ray start --address="$address" --num-cpus="$SLURM_CPUS_PER_TASK" --block &
done
wait_for_nodes "${#nodes[@]}"

bandmarket "$@" --address "$address"
