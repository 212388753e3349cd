# `tailset run STUDY --profile slurm`. Each rule states its own memory, time and threads.
# For an account or a partition, copy this folder, fill in the lines below and give the copy's path.
executor: slurm
jobs: 100
# Shared file systems can take a while to show a file that another node wrote.
latency-wait: 60
# Works with or without Slurm's accounting database.
slurm-status-command: squeue
# Most jobs take seconds, so look sooner than the usual 40.
slurm-init-seconds-before-status-checks: 10
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition
