# A few machines that you can reach by ssh, for Ray's launcher (2.61 or newer, which hands out the token).
# Fill in the addresses and the user; then, in this folder:
#   pip wheel --no-deps --wheel-dir dist . && ray up cluster.yaml
cluster_name: railsweep
provider:
  type: local
  head_ip: YOUR_HEAD
  worker_ips: [YOUR_FIRST_WORKER, YOUR_SECOND_WORKER]
auth:
  ssh_user: YOUR_USER
file_mounts:
  ~/railsweep/dist: ./dist
cluster_synced_files: []
setup_commands:
  - python3 -m venv ~/railsweep/venv
  - ~/railsweep/venv/bin/pip install ~/railsweep/dist/*.whl 'ray[default]'
  - ~/railsweep/venv/bin/pip install --force-reinstall --no-deps ~/railsweep/dist/*.whl
  - grep -q railsweep/venv ~/.bashrc || echo 'export PATH=~/railsweep/venv/bin:$PATH' >> ~/.bashrc
# The first command of each list ends every Ray of that user on the machine, as the launcher expects.
head_start_ray_commands:
  - ray stop
  - >-
    RAY_AUTH_MODE=token RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9
    ray start --head --port=6379 --include-dashboard=false --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - RAY_AUTH_MODE=token ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
