//! The struct that MATLAB's `sol = ode45(…)` and its kin return.
//!
//! `sol.x` holds the times and `sol.y` a row for each state. The rest serves `deval`, or tells of
//! events. The solvers of boundary value problems return the same members, but their x is a place.
//! `save -struct` writes the members as variables.

use crate::{
    cf::Meaning,
    variable::{Arrays, Dimension},
};

const RECORD: [&str; 9] =
    ["extdata", "idata", "stats", "xe", "ye", "ie", "yp", "history", "discont"];

pub(super) fn arrange(found: &mut Arrays) {
    let solvers =
        found.labels.iter().filter(|(_, name)| name.starts_with("ode") || name.starts_with("dde"));
    let mut structs: Vec<_> =
        solvers.filter_map(|(path, _)| path.strip_suffix("solver")).map(str::to_owned).collect();
    structs.sort();
    for prefix in structs.iter().filter(|prefix| prefix.is_empty() || prefix.ends_with('.')) {
        let [x, y] = ["x", "y"].map(|member| format!("{prefix}{member}"));
        let steps = found.get(&x).map(|times| times.size() as usize);
        if steps.is_none()
            || found.get(&y).and_then(|states| states.stored_shape.get(1).copied()) != steps
        {
            continue;
        }
        found.set_aside("the solver's own record", |v| {
            let member = v.path.strip_prefix(prefix).and_then(|rest| rest.split('.').next());
            member.is_some_and(|member| RECORD.contains(&member))
        });
        for variable in &mut found.variables {
            if variable.path == x {
                variable.name = "t".into();
                variable.meaning = Some(Meaning::Time);
            } else if variable.path == y {
                let time = Dimension { label: Some("t".into()), scale: Some(x.clone()) };
                variable.describe(vec![Dimension::default(), time]);
            }
        }
    }
}
