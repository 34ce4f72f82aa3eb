//! The batch scripts. Paths reach them only as quoted words, and never in `#SBATCH` lines, which
//! have no sound quoting.

use shlex::Quoter;

use crate::directory::STUDY;

/// One word of a shell command.
pub(super) fn quoted(text: &str) -> String {
    Quoter::new().allow_nul(true).quote(text).expect("only a NUL is refused").into_owned()
}

/// Ascending numbers as Slurm lists them: `0-3,7`.
pub(super) fn ranges(numbers: &[u64]) -> String {
    let range = |run: &[u64]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    numbers.chunk_by(|a, b| a + 1 == *b).map(range).collect::<Vec<_>>().join(",")
}

fn settings(program: &str, directory: &str) -> String {
    format!(
        "wsindy={}\ndirectory={}\nthreads=${{SLURM_CPUS_PER_TASK:-${{SLURM_CPUS_ON_NODE:-1}}}}",
        quoted(program),
        quoted(directory)
    )
}

pub(super) fn array(
    program: &str,
    directory: &str,
    tasks: &str,
    shards: u64,
    trials: u64,
) -> String {
    let settings = settings(program, directory);
    format!(
        r#"#!/bin/bash
# Runs one shard of a wsindy study in each task.
#SBATCH --job-name=wsindy-study
#SBATCH --array={tasks}
#SBATCH --ntasks=1
#SBATCH --requeue
#SBATCH --signal=B:USR1@20
#SBATCH --open-mode=append

{settings}

# USR1 warns of the time limit, and TERM comes with pre-emption, a requeue or scancel.
# On TERM wsindy saves its finished trials and ends.
signalled=
trap 'signalled=yes; kill -TERM "$child" 2>/dev/null' USR1 TERM

"$wsindy" study "$directory/{STUDY}" -o "$directory" --trials {trials} \
    --shard "$SLURM_ARRAY_TASK_ID/{shards}" --threads "$threads" &
child=$!

# A signal cuts `wait` short, so wait until the child is gone, and once more for its status.
while kill -0 "$child" 2>/dev/null; do wait "$child"; done
wait "$child"
status=$?

# These would hide the task from squeue, or send the question to another cluster.
unset "${{!SQUEUE_@}}" SLURM_CLUSTERS

# A task that Slurm has cancelled, or is requeueing itself, is no longer RUNNING.
# The count ends the cycle where one trial takes longer than the time limit.
task=${{SLURM_ARRAY_JOB_ID}}_$SLURM_ARRAY_TASK_ID
if [[ $signalled && $status != 0 ]] && ((${{SLURM_RESTART_COUNT:-0}} < 100)) &&
    [[ $(squeue --noheader --jobs="$task" --format=%T) == RUNNING ]]; then
    echo "saved, and requeued to finish later"
    scontrol requeue "$task"
fi
exit "$status"
"#
    )
}

pub(super) fn merge(program: &str, directory: &str) -> String {
    let settings = settings(program, directory);
    format!(
        r#"#!/bin/bash
# Merges and plots a wsindy study. It fails, and names them, if trials are missing.
#SBATCH --job-name=wsindy-merge
#SBATCH --ntasks=1
#SBATCH --open-mode=append

{settings}

"$wsindy" merge "$directory" --require-complete --threads "$threads" &&
    "$wsindy" plot "$directory" --threads "$threads"
"#
    )
}

/// How to run the shards under any other scheduler.
pub(super) fn by_hand(study: &str, directory: &str, trials: u64, shards: u64) -> String {
    let (study, directory, last) = (quoted(study), quoted(directory), shards - 1);
    let run = format!("wsindy study {study} -o {directory} --trials {trials} --shard");
    format!(
        "Run this on a Slurm login node, or start the shards yourself:\n\n  \
         # a loop, whose body any scheduler can run\n  \
         for i in $(seq 0 {last}); do {run} $i/{shards}; done\n  \
         # PBS Pro, in a script with #PBS -J 0-{last} (Torque: -t, and $PBS_ARRAYID)\n  \
         {run} $PBS_ARRAY_INDEX/{shards}\n  \
         # LSF, in a script with #BSUB -J 'wsindy[1-{shards}]'\n  \
         {run} $((LSB_JOBINDEX - 1))/{shards}\n  \
         # GNU parallel\n  \
         seq 0 {last} | parallel --quote {run} {{}}/{shards} --threads 1\n  \
         # and when all have ended\n  \
         wsindy merge {directory} && wsindy plot {directory}\n\n\
         Shards need nothing in common but that directory"
    )
}
