#!/usr/bin/env bash
# Uses every command, option and stored format of wsindy 0.1.0. Frozen: see docs/architecture.md.
#
#     commands.sh WSINDY PYTHON     # in an empty directory; PYTHON needs h5py and openpyxl
set -Eeuo pipefail
trap 'echo "line $LINENO failed: $BASH_COMMAND" >&2' ERR
program=$1
python=$2
here=$(cd "$(dirname "$0")" && pwd)
root=$here/../..
cp -R "$root/tests/fixtures/released" old
cp -R "$root/tests/fixtures/study-1" old/study-1
mkdir out

wsindy() { "$program" "$@"; }
prints() { # TEXT ARGUMENTS...
    wsindy "${@:2}" >printed
    grep -qF -- "$1" printed
}
exits() { # CODE ARGUMENTS...
    local code=0
    wsindy "${@:2}" >printed 2>&1 || code=$?
    [[ $code == "$1" ]]
}
holds() { # FILE.json EXPRESSION, in which j is the JSON
    "$python" -S -c "import json, sys; j = json.load(sys.stdin); assert $2, j" <"$1"
}
finds() { # TERM COEFFICIENT ARGUMENTS..., to 10% in the first equation
    wsindy fit "${@:3}" --json >found.json
    local terms="j['equations'][0]['terms']"
    holds found.json "abs({t['name']: t['coefficient'] for t in $terms}['$1'] / $2 - 1) < 0.1"
}

prints wsindy --version
prints wsindy -V
prints simulate --help
prints simulate -h
prints --degree help fit
for shell in bash elvish fish powershell zsh; do prints simulate completions "$shell"; done

# simulate
for name in lorenz cubic-oscillator hyper-ks burgers ks kdv sine-gordon reaction-diffusion; do
    prints equations simulate "$name" --print-system
done
wsindy simulate old/system.toml --sigma 0.01 --seed 5 -o out/data.h5 --json >out/simulate.json
exits 2 simulate old/system.toml -o out/data.h5
wsindy simulate old/wave.toml --noise-ratio 0.01 --noise gaussian --output wave.h5 --threads 1
wsindy simulate "$root/crates/wsindy-sim/tests/fixtures/format-1.toml" -o thin.h5
wsindy simulate old/wave.toml --stride 2 --sigma 1 --noise uniform -o thin.h5 --force --json >thin.json
holds thin.json "j['shape'] == [24, 25] and j['noise'] == 'uniform'"

# fit
wsindy fit old/data.h5 --degree 2 -o model.json --report report.html --json >out/fit.json
grep -qi '<html' report.html
exits 2 fit old/data.h5 --degree 1 --output model.json
exits 2 fit absent.h5
prints x_t fit old/data.h5 --degree 1 --output model.json --force
finds u_x -1 wave.h5 --degree 1 --derivatives 2 --memory 1MiB --sigma 0.01 --noise gaussian
finds y 2 old/trajectories.h5 --terms "x, y | x, y, f" --keep-all
finds y 2 old/data.h5 out/data.h5 --degree 1 --method robust --sigma 0.01,0.01 --noise uniform
wsindy fit old/data.h5 --terms "x, y, f, sin(x)" --keep-all --json >out/fit-sine.json
paper=(old/wave.h5 --degree 1 --derivatives 2 --support 0.6,0.6)
wsindy fit "${paper[@]}" --method mstls --queries 8,all --trig 1,2 --json >out/fit-mstls.json
finds u_x -1 "${paper[@]}" --method mstls --test-function bump --filter none --convolution auto
finds u_x -1 "${paper[@]}" --method mstls-scaled --filter moving-average --convolution fft
finds u_x -1 "${paper[@]}" --method one-shot --filter savitzky-golay --convolution direct
finds u_x -1 "${paper[@]}" --method stls --threshold 0.05 --test-function polynomial --queries all

# The data options, on a spring.
"$python" - <<'PYTHON'
from math import cos
from openpyxl import Workbook
book = Workbook()
sheet = book.create_sheet("spring")
for row in [("t", "s"), *((0.05 * i, cos(0.1 * i)) for i in range(300))]:
    sheet.append(row)
book.save("book.xlsx")
with open("runs.csv", "w") as runs, open("bare.csv", "w") as bare:
    print("run;clock;position;push", file=runs)
    print("s", file=bare)
    for i in range(300):
        print(cos(0.1 * i), file=bare)
    for run in (1, 2):
        for t in (0.05 * i for i in range(300)):
            row = f"{run};{t:.2f};{run * cos(2 * t) + cos(t) / 3};{cos(t)}"
            print(row.replace(".", ","), file=runs)
PYTHON
data=(runs.csv --fields s=position --inputs push --trajectory run --axes clock --time clock)
data+=(--decimal comma --date-order dmy --memory 64M)
finds s -4 "${data[@]}" --time-order 2 --degree 1
finds s -4 book.xlsx --sheet spring --time-order 2 --degree 1
finds s -4 bare.csv --spacing 0.05 --decimal point --date-order mdy --time-order 2 --degree 1
mv found.json spring.json

# inspect, assemble and predict
wsindy inspect "${data[@]}" --json >out/inspect.json
wsindy inspect bare.csv --json >out/inspect-needs.json
prints u inspect "$root/crates/wsindy-io/tests/fixtures/data-format-1.h5"
wsindy assemble old/data.h5 --degree 1 --method mstls --support 0.2 --queries 8 \
    -o out/weak-system.h5 --json >out/assemble.json
wsindy assemble "${data[@]}" --time-order 2 --degree 1 --derivatives 0 --trig 1 --keep-all \
    --test-function bump --convolution fft --method stls --threshold 0.1 --filter none \
    --sigma 0.1 --noise uniform --output weak.h5
wsindy assemble bare.csv --spacing 0.05 --terms s -o weak.h5 --force
wsindy predict old/model.json old/data.h5 out/data.h5 -o out/trajectories.h5 --json >out/predict.json
holds out/predict.json "j['relative_error'] < 0.1"
wsindy predict spring.json bare.csv --spacing 0.05 --output weak.h5 --force
wsindy predict spring.json book.xlsx --sheet spring
wsindy inspect book.xlsx --sheet spring
wsindy inspect bare.csv --spacing 0.05
wsindy assemble book.xlsx --sheet spring --terms s -o weak.h5 --force
wsindy fit "${data[@]}" --time-order 2 --degree 1 -o spring.json --force
wsindy predict spring.json "${data[@]}"
wsindy predict out/fit-mstls.json old/wave.h5 --periodic --json >out/predict-pde.json

# export and theory
for language in latex python julia matlab; do prints 0.2 export old/system.toml --to "$language"; done
wsindy export old/model.json --to latex -o equations
wsindy export ks --to python --output equations --force
grep -q 'def ' equations
cat >cubic.toml <<'TOML'
equations = ["x_t = -0.1 x^3 + 2 y^3", "y_t = -2 x^3 - 0.1 y^3"]
grid.t = { end = 25, points = 1001 }
initial = { x = 2, y = 0 }
TOML
wsindy theory cubic.toml --sigma 0.1 --degree 3 --json >out/theory.json
wsindy theory old/wave.toml --noise uniform --data old/wave.h5 --degree 2 --derivatives 2 --trig 1 \
    --test-function polynomial --support 0.5 --queries 8
wsindy theory old/model.json --data old/data.h5 --terms "x, y, f"

# Studies
for name in quick concentration hyper-ks-coarse {lorenz,cubic-oscillator,hyper-ks,burgers}{,-robust}; do
    prints strides study "$name" --print
done
prints '#SBATCH --array' submit old/study.toml -o study --shards 2 --max-running 1 --trials 2 \
    --dry-run -- --time=5
# This one needs a cluster.
prints --wait submit --help
wsindy study old/study.toml --output study --shard 0/2 --json >out/shard.json
exits 1 merge study --require-complete
wsindy status study --json >out/status.json
wsindy study old/study.toml -o study --trials 6 --json >out/study.json
holds out/study.json "j['complete'] and j['cells'][0]['p_exact']['value'] == 1"
wsindy merge study --require-complete --force --json >merge.json
cmp merge.json out/study.json
for name in recovery subset error convergence concentration data; do
    test -s "study/figures/$name.svg" -a -s "study/figures/$name.png"
done
cp study/results.h5 study/solution.h5 out
prints decay status old/study-1
wsindy plot old/study-1 --force
wsindy study old/study-1/study.toml -o old/study-1 --trials 3 --shard 0/1 --json >resumed.json
holds resumed.json "(j['computed'], j['reused']) == (1, 2)"

# A seed keeps its noise, and the weak system of given settings keeps its numbers.
"$python" - <<'PYTHON'
import h5py, numpy
for file, name in [("data", "fields/y"), ("weak-system", "G"), ("weak-system", "b")]:
    new, old = (h5py.File(f"{folder}/{file}.h5")[name][...] for folder in ("out", "old"))
    numpy.testing.assert_allclose(new, old, atol=1e-6)
PYTHON

# Every key of the JSON and HDF5 files is still there, with its type. keys.txt is what outline.py
# printed for wsindy 0.1.0, less repeats and the lists that an estimator may leave empty.
test -s "$here/keys.txt"
"$python" "$here/outline.py" out/* >outline.txt
if grep -vxFf outline.txt "$here/keys.txt" >&2; then
    echo "the keys above are gone, or have another type" >&2
    exit 1
fi
