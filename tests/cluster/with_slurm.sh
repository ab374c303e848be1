#!/usr/bin/env bash
# Runs a command in FOLDER beside a three-node SLURM: with_slurm.sh FOLDER yes|no COMMAND...
# The second word says whether it has accounting.
set -euo pipefail

# What follows mounts over system folders, which is safe only in the namespaces of run.sh.
if (($$ != 1)) || [[ $(ip -brief link | cut -d' ' -f1) != lo ]]; then
    echo "error: Start this through run.sh." >&2
    exit 1
fi

here=$(cd "$(dirname "$0")" && pwd)
cd "$1"
accounting=$2
shift 2
daemons=()

start() {
    "${@:2}" >"slurm/$1.log" 2>&1 &
    echo "$!" >"slurm/$1.pid"
    daemons=("$!" "${daemons[@]}")
    disown # or the shell reports the node that the test kills
}

stop_daemons() {
    for daemon in "${daemons[@]}"; do
        kill "$daemon" 2>/dev/null || true
    done
}

wait_until() {
    for _ in {1..240}; do
        "$@" && return
        sleep 0.5
    done
    echo "error: SLURM did not come up ($*)." >&2
    tail slurm/*.log >&2
    exit 1
}

nodes_are_idle() {
    [[ $(sinfo --noheader --partition=main --format='%D %T' 2>/dev/null) == "3 idle" ]]
}

listens_on() {
    [[ -n $(ss --no-header --listening --tcp "sport = :$1") ]]
}

start_accounting() {
    local database=(--no-defaults --user=root --datadir=/run/mariadb --skip-name-resolve)
    mkdir /run/mariadb
    start mariadbd mariadbd "${database[@]}" --skip-grant-tables --bind-address=127.0.0.1 \
        --socket=/run/mariadb/socket
    wait_until listens_on 3306
    cat "$here/accounting.conf" >>/etc/slurm/slurm.conf
    install -m 600 "$here/slurmdbd.conf" /etc/slurm/
    start slurmdbd slurmdbd -D
    wait_until listens_on 6819
    sacctmgr --immediate --quiet add cluster elscreen
}

# Jobs that are left end with this script, the first process of its namespace.
trap stop_daemons EXIT
trap 'exit 143' TERM

ip link set lo up
# The resolver gives no IPv4 address while 127.0.0.1 is the only one.
ip address add 127.0.0.2/8 dev lo

# In the default places, since the job-step plugin drops SLURM_CONF before it calls srun.
mkdir slurm
mount -t tmpfs -o mode=755 none /etc/slurm
mount -t tmpfs -o mode=755 none /run
mkdir -p /run/{munge,slurmctld,slurmd/node{1,2,3}}
sed "s/@HOST@/$(uname -n | cut -d. -f1)/" "$here/slurm.conf" >/etc/slurm/slurm.conf
echo "127.0.0.1 localhost $(uname -n) node1 node2 node3" >slurm/hosts
mount --bind slurm/hosts /etc/hosts
echo CgroupPlugin=cgroup/v1 >/etc/slurm/cgroup.conf
install "$here/prolog.sh" /etc/slurm/

mungekey --create --keyfile=/run/munge/key
start munged munged --foreground --key-file=/run/munge/key --seed-file=/run/munge/seed
wait_until test -S /run/munge/munge.socket.2
[[ $accounting == no ]] || start_accounting
start slurmctld slurmctld -D
for node in node{1,2,3}; do
    # Each has its own name and processes, which all end when its `unshare` is killed.
    # shellcheck disable=SC2016
    start "$node" unshare --uts --pid --mount-proc --fork --kill-child \
        bash -c 'hostname "$1"; slurmd -D -N "$1" & wait' - "$node"
done
wait_until nodes_are_idle

# In the background, so that a signal is handled at once.
"$@" &
wait "$!"
