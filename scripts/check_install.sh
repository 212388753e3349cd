#!/usr/bin/env bash
# Install tailset in new environments, from a wheel and from this repository's git URL, and run the
# sample in an empty folder. Where mounts can be made, the installation and home are read-only.
set -euo pipefail
repository=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

python3 -m venv builder
builder/bin/pip wheel --quiet --no-deps --wheel-dir wheels "$repository"

for source in wheels/*.whl "git+file://$repository"; do
  rm -rf environment empty home
  mkdir empty home
  python3 -m venv environment
  environment/bin/pip install --quiet "$source"
  run='cd empty && ../environment/bin/tailset run sample && ../environment/bin/tailset verify results'
  if unshare --map-root-user --mount true 2>/dev/null; then
    HOME=$scratch/home unshare --map-root-user --mount bash -ec \
      "mount --bind -o ro environment environment; mount --bind -o ro home home; $run"
  else
    bash -ec "$run"
  fi
  test -s empty/results/report.html
  echo "Installed from $source: works."
done
