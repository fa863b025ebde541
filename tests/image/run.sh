#!/bin/sh
# Use the image as its users do. Usage: run.sh docker|podman|buildah IMAGE
set -eu
engine=$1
image=$2
here=$(cd "$(dirname "$0")" && pwd)
user=4321:4321 # not root, and without an account in the image, as with `--user "$(id -u)"`

scratch=$(mktemp -d)
mkdir -m 777 "$scratch/data" "$scratch/runs"
container=""

# step NAME MODE: a step of steps.py, with /data mounted in that mode.
step() {
    name=$1
    set -- --user "$user" -v "$here:/steps:ro,z" -v "$scratch/data:/data:$2,z" -v "$scratch/runs:/runs:z"
    if [ "$engine" = buildah ]; then
        buildah run "$@" "$container" python /steps/steps.py "$name"
    else
        "$engine" run --rm --entrypoint python "$@" "$image" /steps/steps.py "$name"
    fi
}

clean_up() {
    step clear rw || true # the files belong to the container's user
    if [ -n "$container" ]; then buildah rm "$container" >/dev/null; fi
    rm -rf "$scratch"
}
trap clean_up EXIT
trap 'exit 130' INT TERM

if [ "$engine" = buildah ]; then container=$(buildah from --pull-never "$image"); fi
step record rw
step train ro
step evaluate ro
step ui ro
ls "$scratch/runs/mlflow.db" "$scratch/runs/trained/report.html" "$scratch/runs/evaluated/report.html"
echo "The image trains, evaluates and serves the UI."
