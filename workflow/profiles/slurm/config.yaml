# Needs the slurm extra: pip install ".[slurm]". Each rule states its own memory and run time.
executor: slurm
jobs: 100
scheduler: greedy
latency-wait: 30
slurm-init-seconds-before-status-checks: 10
# On a cluster with no accounting database, add: slurm-status-command: squeue
# Name your site's account and partition here, if it needs them:
# default-resources:
#   slurm_account: myaccount
#   slurm_partition: short
