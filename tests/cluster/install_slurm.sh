#!/usr/bin/env bash
# Installs Debian's SLURM, MUNGE and MariaDB if they are absent, and lets them start no daemon.
set -euo pipefail

missing=()
for package in slurm-wlm slurmdbd munge mariadb-server-core iproute2; do
    status=$(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null || true)
    [[ $status == installed ]] || missing+=("$package")
done
((${#missing[@]} > 0)) || exit 0

new_services=()
for service in munge slurmctld slurmd slurmdbd; do
    [[ -e /etc/init.d/$service ]] || new_services+=("$service")
done

# A package asks this script before it starts a daemon, and 101 means no.
policy=/usr/sbin/policy-rc.d
refusal=$(mktemp)
printf '#!/bin/sh\nexit 101\n' >"$refusal"
chmod 755 "$refusal"
if [[ -e $policy ]]; then
    trap 'rm -f "$refusal"' EXIT
else
    trap 'rm -f "$refusal" "$policy"' EXIT
    touch "$policy"
fi

echo "Installing ${missing[*]}"
apt-get update -qq
# Mounted over for apt alone, so that the machine's own policy is never edited.
# shellcheck disable=SC2016
DEBIAN_FRONTEND=noninteractive unshare --mount \
    bash -c 'mount --bind "$1" "$2" && apt-get install -qq --no-install-recommends "${@:3}"' \
    - "$refusal" "$policy" "${missing[@]}" >/dev/null

# Nor at the next boot.
for service in "${new_services[@]}"; do
    update-rc.d "$service" disable
done
