//! Slurm's own commands, as their manuals describe them.

use std::{
    env,
    ffi::OsString,
    process::{Command, Stdio},
};

/// sbatch lets its variables override a script. These would change which shards run, keep a task from
/// requeueing itself, hold the merge job back, or move or empty the logs. Those of resources stay.
const OVERRIDING: [&str; 6] = [
    "SBATCH_ARRAY_INX",
    "SBATCH_SIGNAL",
    "SBATCH_NO_REQUEUE",
    "SBATCH_WAIT",
    "SBATCH_ERROR",
    "SBATCH_OPEN_MODE",
];

/// What a Slurm command prints, or else what it complains of.
pub(super) fn call(program: &str, arguments: &[String]) -> Result<String, String> {
    let mut command = Command::new(program);
    let is_harmful = |name: &OsString| match program {
        // These filter the answer even with --jobs, and a job that is filtered out seems to have ended.
        "squeue" => name.as_encoded_bytes().starts_with(b"SQUEUE_"),
        "sbatch" => OVERRIDING.iter().any(|known| name == known),
        _ => false,
    };
    let names = env::vars_os().map(|(name, _)| name);
    names.filter(is_harmful).fold(&mut command, Command::env_remove);
    let done = command.args(arguments).stdin(Stdio::null()).output();
    let done = done.map_err(|error| error.to_string())?;
    let text = |bytes| String::from_utf8_lossy(bytes).trim().to_owned();
    if done.status.success() { Ok(text(&done.stdout)) } else { Err(text(&done.stderr)) }
}

/// The option that names a cluster, unless it is the local one.
pub(super) fn on_cluster(cluster: Option<&str>) -> Option<String> {
    cluster.map(|cluster| format!("--clusters={cluster}"))
}

/// Whether a job, or any task of it, is still in the queue.
pub(super) fn is_queued(id: &str, cluster: Option<&str>) -> Result<bool, String> {
    let mut query = vec!["--noheader".into(), "--format=%T".into(), format!("--jobs={id}")];
    query.extend(on_cluster(cluster));
    match call("squeue", &query) {
        Ok(states) => Ok(states.lines().any(|line| !line.starts_with("CLUSTER"))),
        Err(message) if message.contains("Invalid job id") => Ok(false),
        Err(message) => Err(message),
    }
}

/// The local cluster's `MaxArraySize`: one more than the highest number of a task.
pub(super) fn max_array_size() -> Option<u64> {
    let settings = call("scontrol", &["show".into(), "config".into()]).ok()?;
    let line = settings.lines().find(|line| line.starts_with("MaxArraySize"))?;
    line.split_once('=')?.1.trim().parse().ok()
}
