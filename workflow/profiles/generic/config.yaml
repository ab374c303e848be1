# Any scheduler, through three commands. These are SLURM's: copy the folder and put in yours.
executor: cluster-generic
# Is given the job's script, and prints the job's id. Memory is in MB and time in minutes.
# A queue or an account goes here.
cluster-generic-submit-cmd: >-
  mkdir -p .snakemake/cluster_logs &&
  sbatch --parsable --job-name={rule} --output=.snakemake/cluster_logs/{rule}-%j.log
  --ntasks=1 --cpus-per-task={threads} --mem={resources.mem_mb} --time={resources.runtime}
# Is given one id, prints running, success or failed, and exits with 0.
# Snakemake finds a bare file name in this folder.
cluster-generic-status-cmd: status.sh
# One program, without options. It is given several ids.
cluster-generic-cancel-cmd: scancel
seconds-between-status-checks: 10
max-status-checks-per-second: 5

jobs: 100
local-cores: 1
# The second attempt asks for twice the memory and time, the third for three times.
retries: 2
# Seconds for a file written on one node to show on another.
latency-wait: 60
