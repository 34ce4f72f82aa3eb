//! What the names that people give to variables and columns say about them.

use shlex::Quoter;

/// How surely a name means time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum TimeLike {
    No,
    /// `T`, which is as often a temperature.
    Perhaps,
    /// A unit of time, or a longer name with time in it: `year`, `t_train`, `elapsed time`.
    Likely,
    Surely,
}

const TIME: &[&str] = &[
    "t",
    "tt",
    "time",
    "times",
    "timestamp",
    "timestamps",
    "simtime",
    "simulationtime",
    "datetime",
    "date",
    "dates",
    "zeit",
    "datum",
    "tiempo",
    "tempo",
    "tijd",
    "время",
    "时间",
    "時間",
];
const TIME_UNITS: &[&str] = &[
    "year", "years", "yr", "month", "months", "week", "weeks", "day", "days", "hour", "hours",
    "minute", "minutes", "second", "seconds", "sec", "secs", "ms", "millis", "micros", "epoch",
    "elapsed", "clock", "uhrzeit", "temps", "jahr",
];
const SPACE: &[&str] = &[
    "x",
    "y",
    "z",
    "r",
    "x1",
    "x2",
    "x3",
    "lon",
    "lat",
    "longitude",
    "latitude",
    "depth",
    "height",
    "altitude",
    "radius",
    "position",
    "pos",
    "distance",
    "space",
    "location",
];
/// What follows a letter in the name of a coordinate vector: `xs`, `tspan`, `x_grid`.
const VECTOR_ENDINGS: &[&str] = &[
    "s",
    "span",
    "vec",
    "grid",
    "mesh",
    "axis",
    "coord",
    "coords",
    "coordinate",
    "coordinates",
    "eval",
    "vals",
    "values",
    "list",
    "array",
    "out",
    "star",
];
const TRAJECTORY: &[&str] = &[
    "trajectory",
    "trajectories",
    "traj",
    "trial",
    "run",
    "experiment",
    "exp",
    "series",
    "segment",
    "episode",
    "replicate",
    "rep",
    "realization",
    "realisation",
    "member",
    "ensemble",
    "batch",
    "id",
];

/// Lower-case words, split at signs and where a capital follows a small letter.
pub(crate) fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut after_small = false;
    for c in name.chars() {
        if after_small && c.is_uppercase() {
            spaced.push(' ');
        }
        after_small = c.is_lowercase();
        spaced.extend(if c.is_alphanumeric() { c } else { ' ' }.to_lowercase());
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

/// The letter of a name such as `x`, `xx`, `xs` or `t_grid`.
fn axis_letter(name: &str) -> Option<&'static str> {
    let joined = words(name).concat();
    ["x", "y", "z", "t"].into_iter().find(|letter| {
        let ending = joined.strip_prefix(letter);
        ending.is_some_and(|end| end.is_empty() || end == *letter || VECTOR_ENDINGS.contains(&end))
    })
}

pub(crate) fn time_like(name: &str) -> TimeLike {
    let words = words(name);
    let stem = |word: &'_ String| word.trim_end_matches(|c: char| c.is_ascii_digit()).to_owned();
    let Some((first, last)) = words.first().map(stem).zip(words.last().map(stem)) else {
        return TimeLike::No;
    };
    let short = first == "t" || axis_letter(name) == Some("t");
    if short && name.starts_with('T') {
        TimeLike::Perhaps
    } else if TIME.contains(&words.concat().as_str()) {
        TimeLike::Surely
    } else if short
        || [&first, &last].iter().any(|word| word.len() > 2 && TIME.contains(&word.as_str()))
        || TIME_UNITS.contains(&first.as_str())
    {
        TimeLike::Likely
    } else {
        TimeLike::No
    }
}

pub(crate) fn space_like(name: &str) -> bool {
    let words = words(name);
    axis_letter(name).is_some_and(|letter| letter != "t")
        || (words.len() <= 2 && words.first().is_some_and(|word| SPACE.contains(&word.as_str())))
}

/// Whether a name is one of a coordinate, such as `y`, `lat`, `pos_x` or ParaView's `Points:0`, and
/// not of a length that may be anything, as `height` is.
pub(crate) fn coordinate_like(name: &str) -> bool {
    let prefixes = ["points", "position", "pos", "coordinates", "coords", "coord", "centroid"];
    let is_letter = |word: &str| ["x", "y", "z"].contains(&word);
    match &words(name).iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [
            "x1" | "x2" | "x3" | "lon" | "lat" | "longitude" | "latitude" | "easting" | "northing",
        ] => true,
        [first, last] if prefixes.contains(first) => {
            is_letter(last) || ["0", "1", "2"].contains(last)
        }
        [first, last] if is_letter(first) && (prefixes.contains(last) || length_unit(last)) => true,
        _ => axis_letter(name).is_some_and(is_letter),
    }
}

/// The name of a matrix with the coordinates of each point.
pub(crate) fn mesh_like(name: &str) -> bool {
    let names = ["points", "nodes", "vertices", "coords", "coordinates", "centroids", "xy", "xyz"];
    words(name).last().is_some_and(|word| names.contains(&word.as_str()))
}

/// The name of a column that labels sensors, particles or the nodes of a mesh.
pub(crate) fn point_like(name: &str) -> bool {
    let things = [
        "", "sensor", "probe", "station", "site", "gauge", "well", "buoy", "drifter", "float",
        "particle", "tracer", "track", "marker", "point", "node", "vertex", "cell", "element",
    ];
    let joined = words(name).concat();
    let endings = ["id", "no", "nr", "number", "index", "name", "label", ""];
    !joined.is_empty()
        && endings
            .iter()
            .filter_map(|end| joined.strip_suffix(end))
            .any(|stem| things.contains(&stem))
}

pub(crate) fn axis_like(name: &str) -> bool {
    space_like(name) || time_like(name) > TimeLike::No
}

pub(crate) fn trajectory_like(name: &str) -> bool {
    let words = words(name);
    let numbering = |word: &String| ["id", "no", "nr", "number", "index"].contains(&word.as_str());
    words.split_first().is_some_and(|(first, rest)| {
        TRAJECTORY.contains(&first.as_str()) && rest.iter().all(numbering)
    })
}

/// The name of a column that only numbers the rows.
pub(crate) fn counter_like(name: &str) -> bool {
    let names = ["index", "idx", "i", "n", "no", "nr", "row", "id", "sample", "step", "frame"];
    let joined = words(name).concat();
    joined.is_empty() || joined == "unnamed0" || names.contains(&joined.as_str())
}

/// The name that R, readr or pandas gives to the row labels of a table that was saved and read again.
pub(crate) fn row_labels(name: &str) -> bool {
    let joined = words(name).concat();
    let stem = joined.trim_end_matches(|c: char| c.is_ascii_digit());
    ["", "unnamed", "rownames", "rowname"].contains(&stem)
        && (joined.is_empty() || !stem.is_empty())
        || ["level_0", "...1"].contains(&name)
}

/// The name of a computer's own clock.
pub(crate) fn wall_clock(name: &str) -> bool {
    let joined = words(name).concat();
    let owners = ["wall", "cpu", "world", "comput", "exec", "system", "host"];
    let is_clock = ["time", "clock", "sec"].iter().any(|word| joined.contains(word));
    (is_clock && owners.iter().any(|owner| joined.trim_start_matches("time").starts_with(owner)))
        || ["clocktime", "twall", "tcpu"].contains(&joined.as_str())
}

/// The name of a count of steps or outputs, or of the length of each step.
pub(crate) fn bookkeeping(name: &str) -> bool {
    let counted = [
        "iteration",
        "iter",
        "it",
        "step",
        "timestep",
        "cycle",
        "frame",
        "write",
        "snapshot",
        "record",
        "sample",
        "index",
        "idx",
        "dt",
    ];
    let joined = words(name).concat();
    let stem = ["number", "num", "count", "index", "no", "nr", "id", "s"]
        .iter()
        .find_map(|ending| joined.strip_suffix(ending).filter(|stem| !stem.is_empty()))
        .unwrap_or(&joined);
    counted.contains(&stem)
        || stem
            .strip_prefix(['n', 'i'])
            .is_some_and(|rest| rest.len() > 2 && counted.contains(&rest))
}

/// Whether a unit is one of length.
pub(crate) fn length_unit(unit: &str) -> bool {
    let symbols = ["m", "km", "cm", "mm", "um", "µm", "μm", "nm"];
    let unit = unit.trim();
    symbols.contains(&unit)
        || ["meter", "metre"].iter().any(|end| unit.trim_end_matches('s').ends_with(end))
}

/// The name of one number that is the step in time.
pub(crate) fn time_step_like(name: &str) -> bool {
    let names = ["dt", "ts", "deltat", "timestep", "sampletime", "samplingtime", "samplingperiod"];
    names.contains(&words(name).concat().as_str())
}

/// The name that a lone field has in equations: `u` for `uu`, `usol`, `u_sol` and `U`.
pub(crate) fn field_name(name: &str) -> String {
    let letters: Vec<_> = name.chars().collect();
    let short = match letters[..] {
        [a, b] if a == b && a.is_alphabetic() => &name[..a.len_utf8()],
        [a, ..] if a.is_alphabetic() && ["sol", "_sol"].contains(&&name[a.len_utf8()..]) => {
            &name[..a.len_utf8()]
        }
        _ => name,
    };
    if short == "U" { "u" } else { short }.to_owned()
}

/// The name that a coordinate has in equations: `x` for `X`, `xx`, `xs` and `x_grid`.
pub(crate) fn axis_name(name: &str) -> String {
    axis_letter(name).unwrap_or(name).to_owned()
}

/// An option's `NEW=OLD` as `(Some(NEW), OLD)`, and a plain name as `(None, name)`.
pub(crate) fn renaming(text: &str) -> (Option<&str>, &str) {
    match text.split_once('=') {
        Some((new, old)) if !new.is_empty() && !old.is_empty() => (Some(new.trim()), old.trim()),
        _ => (None, text),
    }
}

/// Names for a message, cut short where there are many.
pub(crate) fn listed(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    const SHOWN: usize = 16;
    let mut names = names.into_iter();
    let shown: Vec<_> = names.by_ref().take(SHOWN).map(|name| excerpt(name.as_ref())).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// The number of groups, from the root, that hold both objects.
pub(crate) fn shared_groups(a: &str, b: &str) -> usize {
    let separators = ['/', '.'];
    let groups =
        |path| str::split_inclusive(path, separators).filter(|part| part.ends_with(separators));
    groups(a).zip(groups(b)).take_while(|(a, b)| a == b).count()
}

/// The start of a text that may be very long.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// An option's value as it can be pasted into a shell.
pub fn argument(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let quote = |word: &str| {
        Quoter::new().allow_nul(true).quote(word).expect("only a NUL is refused").into_owned()
    };
    let names: Vec<_> = names.into_iter().map(|name| name.as_ref().to_owned()).collect();
    // shlex quotes any comma, but `u,v` reads better bare.
    if names.iter().all(|name| quote(name) == *name) {
        names.join(",")
    } else {
        quote(&names.join(","))
    }
}

/// `256 × 101`.
pub(crate) fn shape_text(shape: &[usize]) -> String {
    match shape {
        [] => "1".into(),
        _ => shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" × "),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_say_what_they_commonly_mean() {
        for name in ["t", "tt", "Time", "TIME", "Date_Time", "timeStamp"] {
            assert_eq!(time_like(name), TimeLike::Surely, "{name}");
        }
        for name in ["Year", "tspan", "t_train", "Time_id", "elapsedTime", "t2", "t-coordinate"] {
            assert_eq!(time_like(name), TimeLike::Likely, "{name}");
        }
        for name in ["T", "T_in", "T2", "Ts"] {
            assert_eq!(time_like(name), TimeLike::Perhaps, "{name}");
        }
        for name in ["theta", "u_t", "temperature", "dt", "max_dt", ""] {
            assert_eq!(time_like(name), TimeLike::No, "{name}");
        }
        let short = ["uu", "usol", "U", "h_sol", "T", "aerosol", "11"].map(field_name);
        assert_eq!(short, ["u", "u", "u", "h", "T", "aerosol", "11"]);
        assert_eq!(["XX", "x_grid", "lon", "Year"].map(axis_name), ["x", "x", "lon", "Year"]);
        for name in ["iteration", "write_number", "nsteps", "Step No", "timestep"] {
            assert!(bookkeeping(name), "{name}");
        }
        for name in ["wall_time", "CPU time", "ExecutionTime", "time_wall", "wallclock"] {
            assert!(wall_clock(name), "{name}");
        }
        for name in ["sim_time", "t", "x", "wall_shear", "n", "items"] {
            assert!(!bookkeeping(name) && !wall_clock(name), "{name}");
        }
        assert!(trajectory_like("Run ID") && !trajectory_like("run_speed"));
    }
}
