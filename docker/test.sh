#!/usr/bin/env bash
# Builds the image, and runs its tests and its job. The arguments go to the build.
set -euo pipefail
cd "$(dirname "$0")/.."

image=kron-spark
job='spark-submit jobs/generate.py --scale 12 --format delta --output /data/g && kron-spark validate /data/g'

for tool in docker podman buildah none; do
    "$tool" info >/dev/null 2>&1 && break  # A client without its engine fails this.
done
if [[ $tool == none ]]; then
    echo "Neither Docker, Podman nor Buildah works here; install one, or start Docker." >&2
    exit 1
fi

"$tool" build --file docker/Dockerfile --tag $image "$@" .
if [[ $tool == buildah ]]; then
    container=$(buildah from --pull-never $image)
    trap 'buildah rm "$container" >/dev/null' EXIT
    run=(buildah run "$container" --)
else
    run=("$tool" run --rm $image)
fi
"${run[@]}" sh -c "$job"
"${run[@]}" make test
