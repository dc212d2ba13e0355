# A few machines that you can reach by ssh, for Ray's launcher.
# Fill in the addresses and the user. Then, in this folder and with railsweep's environment active:
#   make dist && ray up cluster.yaml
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
# Ray needs the same Python and Ray everywhere. uv downloads that Python where a machine lacks it.
setup_commands:
  - python3 -m venv ~/railsweep/tools && ~/railsweep/tools/bin/pip install --quiet uv
  - ~/railsweep/tools/bin/uv venv --clear --seed --python "$(cat ~/railsweep/dist/python.txt)" ~/railsweep/venv
  - >-
    ~/railsweep/tools/bin/uv pip install --python ~/railsweep/venv --constraint ~/railsweep/dist/versions.txt
    ~/railsweep/dist/*.whl 'ray[default]'
  - grep -q railsweep/venv ~/.bashrc || echo 'export PATH=~/railsweep/venv/bin:$PATH' >> ~/.bashrc
# The first command of each list ends every Ray of that user on the machine, as the launcher expects.
# Ray's second autoscaler never starts the workers of such a cluster, so the first is used.
head_start_ray_commands:
  - ray stop
  - >-
    RAY_enable_autoscaler_v2=0 RAY_AUTH_MODE=token RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9
    ray start --head --port=6379 --include-dashboard=false --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - RAY_AUTH_MODE=token ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
