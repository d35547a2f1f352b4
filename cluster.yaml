# A Ray cluster on AWS for postsharpe. Launch it from the top of the checkout; docs/cluster.md has the steps.
cluster_name: postsharpe
max_workers: 8
upscaling_speed: 2.0
idle_timeout_minutes: 5
# An older launcher refuses this key: the machine that runs `ray up` needs Ray 2.61 or later.
auth_mode: token

provider:
  type: aws
  region: us-west-2
  # Terminate idle nodes, since a stopped one still pays for its disk.
  cache_stopped_nodes: false
  # With no security_group given, Ray makes one that admits SSH and the cluster's own nodes, and nothing else.

auth:
  ssh_user: ubuntu

# Ray's default machine image has Docker, but its Python and C library are too old for our dependencies.
docker:
  image: rayproject/ray:2.61.0-py311-cpu
  container_name: postsharpe
  # The store lives on the head's own disk, so it outlasts the container.
  head_run_options:
    - --volume=/home/ubuntu/store:/home/ray/store

head_node_type: head
available_node_types:
  head:
    # On demand, and offering no CPUs to tasks: its cores are for the driver and the store.
    resources: {CPU: 0}
    node_config:
      InstanceType: m6i.xlarge
      BlockDeviceMappings:
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 256, VolumeType: gp3}
  worker:
    min_workers: 0
    max_workers: 8
    resources: {CPU: 16}
    node_config:
      InstanceType: c6a.4xlarge
      InstanceMarketOptions: {MarketType: spot}

# Only what it takes to install the package, since every node gets a copy. Your data and stores stay at home.
file_mounts:
  /home/ray/postsharpe/pyproject.toml: pyproject.toml
  /home/ray/postsharpe/README.md: README.md
  /home/ray/postsharpe/LICENSE: LICENSE
  /home/ray/postsharpe/postsharpe: postsharpe
  /home/ray/postsharpe/orchestrator: orchestrator
  /home/ray/postsharpe/workers: workers
  /home/ray/postsharpe/estimators: estimators
# Ray applies these to downloads too. Never list a store here: `ray rsync-down` would skip it and report success.
rsync_exclude: [__pycache__]

initialization_commands:
  - mkdir -p /home/ubuntu/store
# Pinned, so that a spot node which joins next week draws the same numbers.
setup_commands:
  - pip install numpy==2.4.6 scipy==1.17.1
head_setup_commands:
  - pip install boto3 /home/ray/postsharpe
worker_setup_commands: []

# The empty URL stops the one report that a head sends even with usage statistics off.
head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536; RAY_USAGE_STATS_REPORT_URL= ray start --head --port=6379 --dashboard-host=127.0.0.1
    --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
