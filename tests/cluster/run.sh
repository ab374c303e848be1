#!/usr/bin/env bash
# Tests the cluster profiles on a real three-node SLURM: run.sh PYTHON [PROFILE...].
# PYTHON has elscreen installed, and is left as it is.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
python=${1:?Give the Python that has elscreen installed.}
profiles=("${@:2}")
((${#profiles[@]} > 0)) || profiles=(slurm slurm-no-accounting generic)

refuse() {
    echo "error: $*" >&2
    exit 1
}

# Looks at files and processes only: a client without a config would search the network for one.
refuse_if_slurm_is_configured() {
    local advice="Run this test on a machine without SLURM." sign
    for sign in SLURM_CONF SLURM_CONF_SERVER SLURM_JOB_ID; do
        [[ -z ${!sign:-} ]] || refuse "SLURM is configured here ($sign is set). $advice"
    done
    for sign in /etc/{slurm,slurm-llnl}/slurm.conf /{usr/local/etc,etc,run/slurm/conf}/slurm.conf; do
        [[ ! -e $sign ]] || refuse "SLURM is configured here ($sign exists). $advice"
    done
    if grep -qsEx 'slurmctld|slurmd|sackd' /proc/[0-9]*/comm; then
        refuse "A SLURM daemon is running here. $advice"
    fi
    if sign=$(command -v sbatch) && [[ ! $sign -ef /usr/bin/sbatch ]]; then
        refuse "This machine has a SLURM of its own ($sign). $advice"
    fi
}

# Apart from the plugins, it sees what PYTHON sees. The SLURM plugin calls scontrol at every start.
make_environment_with_plugins() {
    local where='import sysconfig; print(sysconfig.get_path("purelib"))' packages
    "$python" -m venv --without-pip "$scratch/venv"
    packages=$("$scratch/venv/bin/python" -c "$where")
    "$python" -m pip install --quiet --disable-pip-version-check --root-user-action=ignore \
        --no-deps --target "$packages" --requirement "$here/../../requirements/cluster.txt"
    "$python" -c 'import site; print(f"import site; site.addsitedir({site.getsitepackages()[0]!r})")' \
        >"$packages/elscreen.pth"
}

clean_up() {
    local status=$?
    for namespace in $(jobs -p); do
        # `unshare` does not pass signals on, so address its child.
        # shellcheck disable=SC2046
        kill $(cat "/proc/$namespace/task/$namespace/children" 2>/dev/null) 2>/dev/null || true
        wait "$namespace" || true
    done
    if ((status == 0)); then
        rm -rf "$scratch"
    else
        echo "The logs and output folders are kept in $scratch." >&2
    fi
}

refuse_if_slurm_is_configured
((EUID == 0)) || refuse "This test installs packages and makes namespaces. Run it as root."
"$here/install_slurm.sh"

scratch=$(mktemp -d -t elscreen-slurm.XXXXXX)
namespaces=()
trap clean_up EXIT
trap 'exit 130' INT TERM HUP
make_environment_with_plugins

# A cluster for each profile, side by side, since a run mostly waits for its next status check.
# No network but loopback, a private /etc/slurm, and no process that outlives with_slurm.sh.
for profile in "${profiles[@]}"; do
    mkdir "$scratch/$profile"
    accounting=$([[ $profile == slurm ]] && echo yes || echo no)
    unshare --net --mount --pid --mount-proc --fork --kill-child \
        "$here/with_slurm.sh" "$scratch/$profile" "$accounting" \
        "$scratch/venv/bin/python" "$here/check_profiles.py" "$profile" &
    namespaces+=("$!")
done
failed=0
for namespace in "${namespaces[@]}"; do
    wait "$namespace" || failed=1
done
((failed == 0)) || refuse "A cluster check failed."
echo "All cluster checks passed."
