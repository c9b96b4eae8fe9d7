# For Ray's cluster launcher, on machines of your own that have Python 3.11 or later.
# Fill in the addresses and the user. Then, from the repository's root:
#   ray get-auth-token --generate
#   pip wheel --no-deps -w dist .
#   ray up deploy/cluster.yaml
#   ray exec deploy/cluster.yaml '~/bandmarket/env/bin/bandmarket run --address auto'
cluster_name: bandmarket
# `ray up` copies your token to every node.
auth_mode: token

provider:
  type: local
  head_ip: HEAD_ADDRESS
  worker_ips: [FIRST_WORKER_ADDRESS, SECOND_WORKER_ADDRESS]

auth:
  ssh_user: USER

min_workers: 2
max_workers: 2

file_mounts:
  ~/bandmarket/dist: ./dist
  ~/bandmarket/constraints.txt: ./constraints.txt

setup_commands:
  - python3 -m venv ~/bandmarket/env
  - ~/bandmarket/env/bin/pip install -c ~/bandmarket/constraints.txt "$(ls ~/bandmarket/dist/*.whl)[cluster]"
  # The launcher calls `ray` by name.
  - grep -q bandmarket/env ~/.bashrc || echo 'export PATH=~/bandmarket/env/bin:$PATH' >> ~/.bashrc

head_start_ray_commands:
  - ~/bandmarket/env/bin/ray stop
  - >-
    ~/bandmarket/env/bin/ray start --head --port=6379 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ~/bandmarket/env/bin/ray stop
  - ~/bandmarket/env/bin/ray start --address=$RAY_HEAD_IP:6379
