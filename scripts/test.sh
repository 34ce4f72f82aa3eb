#!/usr/bin/env bash
# Runs all tests: the crates' own, and then those of the real binary. Arguments go to pytest.
#
# It needs Rust, a C compiler and Python 3.11 or later, and installs the rest into .venv.
# WSINDY_PUBLIC_DATA names the folder of public data files, without which their tests are skipped.
set -euo pipefail
[[ -z ${WSINDY_PUBLIC_DATA:-} ]] || WSINDY_PUBLIC_DATA=$(cd "$WSINDY_PUBLIC_DATA" && pwd)
cd "$(dirname "$0")/.."

scripts/venv.sh scripts/requirements.txt
source .venv/bin/activate

# The tests run real simulations and fits, so there is one build, and it is optimised. Without
# --tests it would give some dependencies other features, and `cargo test` would build them again.
crates=(--release --locked --workspace --exclude wsindy-bench)
cargo build "${crates[@]}" --lib --bins --tests
cargo test "${crates[@]}" -- ${WSINDY_PUBLIC_DATA:+--include-ignored}

WSINDY_BINARY=${CARGO_TARGET_DIR:-target}/release/wsindy pytest -ra "$@"
