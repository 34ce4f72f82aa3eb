#!/usr/bin/env bash
# Installs wsindy in each way that a user can, and runs the main job in an empty directory.
#
#     scripts/check-install.sh [git] [packages] [wheel]     # all three by default
#
# git       cargo install --locked --git, of the last commit
# packages  the crates as `cargo package` makes them
# wheel     a wheel that pip builds from the git URL, in a new Python environment
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
python=${PYTHON:-python3}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$root"

# Git on Windows, and some archives, turn a symbolic link into a file that holds its target's name.
if git ls-files --stage | grep '^120000'; then
    echo "These are symbolic links. Commit the files themselves." >&2
    exit 1
fi

metadata() {
    cargo metadata --format-version 1 --no-deps |
        "$python" -c "import json, sys; metadata = json.load(sys.stdin); print($1)"
}
crates=$(metadata '*(p["name"] for p in metadata["packages"] if p["publish"] != [])')
version=$(metadata 'metadata["packages"][0]["version"]')

# The dependencies come from the release build, and our own crates are compiled again without
# optimisation. The results go to the scratch folder, so target/release stays as it is.
CARGO_BUILD_BUILD_DIR=$(metadata 'metadata["build_directory"]')
export CARGO_BUILD_BUILD_DIR CARGO_TARGET_DIR=$scratch/target
mkdir "$scratch/.cargo"
quick=$scratch/.cargo/config.toml
for crate in $crates wsindy-py; do
    printf '[profile.release.package.%s]\nopt-level = 0\n' "$crate"
done >"$quick"

commit=$(git rev-parse HEAD)
git init --quiet --bare "$scratch/wsindy.git"
git -C "$scratch/wsindy.git" fetch --quiet --update-shallow "$root" HEAD:refs/heads/check
git -C "$scratch/wsindy.git" symbolic-ref HEAD refs/heads/check
url=file://$scratch/wsindy.git

# The job is small, because the code that runs it is not optimised.
cat >"$scratch/spiral.toml" <<'TOML'
equations = ["x_t = -0.1 x + 2 y", "y_t = -2 x - 0.1 y"]
grid.t = { start = 0, end = 10, points = 401 }
initial = { x = "2", y = "0" }
TOML
cat >"$scratch/study.toml" <<'TOML'
system = "spiral.toml"
strides = [2, 1]
sigmas = [0.001]
trials = 2
seed = 1
methods.robust = { degree = 2 }
TOML

main_job() (
    cd "$(mktemp -d "$scratch/empty.XXXX")"
    "$1" study quick --print >quick.toml
    "$1" simulate burgers --print-system >burgers.toml
    "$1" study ../study.toml -o study >/dev/null
    "$1" simulate ../spiral.toml -o data.h5 >/dev/null
    "$1" fit data.h5 --degree 2 | grep -Fx 'x_t = -0.1 x + 2 y'
    for file in quick.toml burgers.toml study/results.h5 study/figures/recovery.png; do
        test -s "$file"
    done
)

check_git() {
    cargo install --quiet --config "$quick" --locked --git "$url" wsindy --root "$scratch/git"
    main_job "$scratch/git/bin/wsindy"
}

check_packages() {
    cargo package --quiet --locked --allow-dirty --no-verify --workspace --exclude wsindy-py --exclude wsindy-bench
    # In a workspace with the Python module, the dependencies keep the features that they were built with.
    mkdir "$scratch/crates"
    cp Cargo.toml Cargo.lock "$scratch"
    cp -r crates/wsindy-py "$scratch/crates"
    local patches=()
    for crate in $crates; do
        local folder=$scratch/crates/$crate
        mkdir "$folder"
        tar -xzf "$CARGO_TARGET_DIR/package/$crate-$version.crate" -C "$folder" --strip-components 1
        cmp LICENSE-MIT "$folder/LICENSE-MIT"
        cmp LICENSE-APACHE "$folder/LICENSE-APACHE"
        [[ $crate == wsindy ]] || patches+=(--config "patch.crates-io.$crate.path='$folder'")
    done
    (cd "$scratch" && cargo build --quiet --release --workspace "${patches[@]}")
    rm "$scratch"/Cargo.*
    main_job "$CARGO_TARGET_DIR/release/wsindy"
}

check_wheel() {
    "$python" -m venv "$scratch/venv"
    local pip=("$scratch/venv/bin/pip" --quiet --disable-pip-version-check)
    # pip clones into TMPDIR, where cargo finds the configuration above.
    TMPDIR=$scratch "${pip[@]}" wheel --no-deps -w "$scratch/wheels" "git+$url@$commit"
    "${pip[@]}" install "$scratch"/wheels/wsindy-*.whl
    cd "$(mktemp -d "$scratch/empty.XXXX")"
    "$scratch/venv/bin/python" - <<'PYTHON'
from importlib.resources import files

import wsindy

assert all((files("wsindy") / name).is_file() for name in ("py.typed", "_native.pyi"))
assert wsindy.study("../study.toml", "study").trials["exact"].all()
data = wsindy.simulate("../spiral.toml")
model = wsindy.fit(data.fields, data.axes, degree=2)
assert str(model) == str(data.model), model
print(model)
PYTHON
    cd "$root"
}

(($#)) || set -- git packages wheel
for way in "$@"; do
    echo "-- $way (at $SECONDS s)"
    "check_$way"
done
echo "-- every way works (at $SECONDS s)"
