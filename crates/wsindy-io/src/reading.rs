//! A data set, with the account of how it was found.

use std::fmt;

use serde_json::{Value, json};
use wsindy_model::{Axis, Dataset, Error, Model, Names, Result, Trajectory, significant};

use crate::{
    ReadOptions, angles,
    found::{Found, Origin},
    missing,
    model_units::{check_epoch, model_unit},
    naming::{argument, listed},
    points::{self, Cloud, bounds},
    range,
    rescale::{Rescaling, units_of},
    units::without_epoch,
};

fn names(origins: &[Origin]) -> Vec<&str> {
    origins.iter().map(|origin| origin.name.as_str()).collect()
}

impl Found {
    /// The trajectories of all parts, of which there is at least one.
    pub fn joined(mut parts: impl Iterator<Item = Result<Self>>) -> Result<Self> {
        let first =
            parts.next().ok_or_else(|| Error::input("there is no data", "Give a file"))??;
        parts.try_fold(first, |all, part| all.join(part?))
    }

    /// As [`join`](Self::join). If the options allow it, each of two ODEs' data first gets the fields that only the
    /// other has, with no values.
    pub fn merge(mut self, mut other: Self, options: &ReadOptions) -> Result<Self> {
        if options.may_differ {
            self.add_missing(&other.fields)?;
            other.add_missing(&self.fields)?;
        }
        self.join(other)
    }

    fn add_missing(&mut self, fields: &[Origin]) -> Result<()> {
        let own = [&self.fields[..], &self.inputs].concat();
        for field in fields.iter().filter(|field| {
            self.axes.len() == 1 && own.iter().all(|other| other.name != field.name)
        }) {
            for run in &mut self.trajectories {
                let mut arrays: Vec<_> =
                    run.whole()?.into_iter().map(|array| array.into_owned()).collect();
                arrays.insert(self.fields.len(), ndarray::ArrayD::from_elem(run.shape(), f64::NAN));
                *run = Trajectory::new(run.axes().to_vec(), arrays)?
                    .with_constants(run.constants().to_vec());
            }
            self.fields.push(field.clone());
            self.scatter.clear();
        }
        Ok(())
    }

    /// Adds the trajectories of `other`, which must have the same fields, inputs and axes.
    pub fn join(mut self, mut other: Self) -> Result<Self> {
        let space = |found: &Self| names(&found.axes[..found.axes.len() - 1]).join(", ");
        let (ours, theirs) = (
            [&self.fields[..], &self.inputs].concat(),
            [&other.fields[..], &other.inputs].concat(),
        );
        let order: Option<Vec<_>> =
            ours.iter().map(|our| theirs.iter().position(|their| their.name == our.name)).collect();
        let same_kind = ours.len() == theirs.len()
            && self.fields.len() == other.fields.len()
            && space(&self) == space(&other);
        let in_memory = other.trajectories.iter().all(|trajectory| trajectory.arrays().is_some());
        let Some(order) = order.filter(|order| same_kind && (order.is_sorted() || in_memory))
        else {
            let text = |all: &[Origin], axes: &[Origin]| {
                format!("{} on {}", listed(names(all)), listed(names(axes)))
            };
            return Err(Error::input(
                format!(
                    "one trajectory has {}, but the first has {}",
                    text(&theirs, &other.axes),
                    text(&ours, &self.axes)
                ),
                format!(
                    "Give trajectories of one system, or choose what they share, as in --fields {}",
                    argument(names(&self.fields))
                ),
            ));
        };
        self.share_units(&mut other, &order)?;
        for trajectory in other.trajectories {
            self.trajectories.push(match trajectory.arrays().filter(|_| !order.is_sorted()) {
                Some(_) => trajectory.with_variables(&order)?,
                None => trajectory,
            });
        }
        self.scatter
            .extend(other.scatter.iter().map(|own| order.iter().map(|&i| own[i]).collect()));
        other.warnings.retain(|warning| !self.warnings.contains(warning));
        self.warnings.append(&mut other.warnings);
        Ok(self)
    }

    /// Converts `other`, in which our variables have the places `order`, to our units. Where we have
    /// none, we take its own, which then hold for later trajectories.
    fn share_units(&mut self, other: &mut Self, order: &[usize]) -> Result<()> {
        let places = order.iter().copied().chain(order.len()..);
        let ours = units_of(self.fields.iter().chain(&self.inputs).chain(&self.axes));
        let all = other.fields.iter().chain(&other.inputs).chain(&other.axes);
        let (names, theirs) = (Vec::from_iter(all.clone().map(|o| o.name.as_str())), units_of(all));
        let mut wanted = vec![None; ours.len()];
        let origins = self.fields.iter_mut().chain(&mut self.inputs).chain(&mut self.axes);
        for ((origin, unit), place) in origins.zip(ours).zip(places) {
            if let (None, Some(theirs)) = (&unit, &theirs[place]) {
                other.warnings.push(format!(
                    "{} is in {} in one trajectory and has no unit in another, which is taken to be the same",
                    origin.name,
                    without_epoch(theirs)
                ));
                origin.units = Some(theirs.clone());
            }
            wanted[place] = unit;
        }
        let rescaling = Rescaling::new(&names, &theirs, (&wanted, "an earlier trajectory"))?;
        let converted = other.trajectories.drain(..).map(|run| rescaling.apply(run));
        other.trajectories = converted.collect::<Result<_>>()?;
        for (place, variance) in other.scatter.iter_mut().flat_map(|own| own.iter_mut().enumerate())
        {
            *variance *= rescaling.factor(place).powi(2);
        }
        other.warnings.extend(rescaling.notes);
        Ok(())
    }

    pub fn into_reading(self, options: &ReadOptions) -> Result<Reading> {
        let Self {
            fields,
            inputs,
            mut axes,
            mut split,
            mut trajectories,
            mut warnings,
            has_named_fields,
            scatter,
        } = self;
        let mean = |variable: usize| {
            scatter.iter().map(|own| own[variable]).sum::<f64>() / scatter.len() as f64
        };
        let is_replicated = scatter.len() == trajectories.len();
        let replicate_noise =
            (0..fields.len()).filter(|_| is_replicated).map(|field| mean(field).sqrt()).collect();
        let variables = [names(&fields), names(&inputs)].concat();
        warnings.extend(missing::blank_all(&mut trajectories, &variables));
        for (field, Origin { name, .. }) in fields.iter().enumerate().filter(|_| axes.len() == 1) {
            let turn = angles::unwrap(&mut trajectories, field);
            warnings.extend(
                turn.map(|turn| {
                    format!("{name} is an angle that wraps at {turn}, and is unwrapped")
                }),
            );
        }
        if !options.range.is_empty() {
            trajectories = range::within(&options.range, &axes, &trajectories)?;
            split = split.or(Some("--range".into()));
        }
        // A field such as the temperature `t` keeps its name; an axis of the same name yields.
        for axis in axes.iter_mut().filter(|axis| variables.contains(&axis.name.as_str())) {
            axis.name =
                if axis.name == "t" { "time".into() } else { format!("{}_axis", axis.name) };
        }
        let names =
            Names::new(&names(&fields), &names(&inputs), &names(&axes)).map_err(|error| {
                Error::input(
                    error.cause(),
                    format!("{}; --fields NEW=OLD renames a field", error.remedy()),
                )
            })?;
        let dataset = Dataset::new(names, trajectories)?;
        Ok(Reading {
            dataset,
            warnings,
            options: options.clone(),
            has_named_fields,
            replicate_noise,
            origins: [fields, inputs, axes],
            split,
        })
    }
}

/// A data set, and how it was found in its files. It displays as a line for each field and axis.
#[derive(Clone, Debug)]
pub struct Reading {
    /// The data.
    pub dataset: Dataset,
    /// What the user should know about the reading.
    pub warnings: Vec<String>,
    /// The options that it was read with.
    pub options: ReadOptions,
    /// Whether the options or the file said which variables are fields. If not, a fit tells their roles.
    pub has_named_fields: bool,
    /// σ of each field's samples, if they are the means of replicates, whose scatter shows it.
    pub replicate_noise: Vec<f64>,
    /// The fields, the inputs and the axes.
    origins: [Vec<Origin>; 3],
    split: Option<String>,
}

impl Reading {
    /// The reading as JSON: names, where each came from, and each trajectory's grid.
    pub fn to_json(&self) -> Value {
        let [fields, inputs, axes] = &self.origins;
        let all = self.origins.iter().flatten();
        let sources = all.map(|o| (o.name.clone(), json!({"from": o.source, "units": o.units})));
        let grid = |trajectory: &Trajectory| {
            let axes = points::axes(trajectory);
            let each = |of: &dyn Fn(&Axis) -> f64| axes.iter().map(of).collect::<Vec<_>>();
            json!({
                "shape": trajectory.shape(),
                "start": each(&|axis| axis.coordinates()[0]),
                "end": each(&|axis| axis.coordinates()[axis.points() - 1]),
                "mean_step": trajectory.places().is_none().then(|| each(&Axis::mean_step)),
            "points": Cloud::of(trajectory),
                "streamed": trajectory.arrays().is_none(),
            })
        };
        json!({
            "fields": names(fields),
            "inputs": names(inputs),
            "axes": names(axes),
            "sources": sources.collect::<serde_json::Map<_, _>>(),
            "trajectories": self.dataset.trajectories().iter().map(grid).collect::<Vec<_>>(),
            "warnings": self.warnings,
        })
    }

    /// The reading with only some variables, as the `fields` and the `inputs`.
    pub fn with_roles(&self, fields: &[usize], inputs: &[usize]) -> Result<Self> {
        let [own_fields, own_inputs, axes] = &self.origins;
        let all = [&own_fields[..], own_inputs].concat();
        let chosen = |list: &[usize]| list.iter().map(|&variable| all[variable].clone()).collect();
        Ok(Self {
            dataset: self.dataset.with_roles(fields, inputs)?,
            warnings: self.warnings.clone(),
            options: self.options.clone(),
            has_named_fields: self.has_named_fields,
            replicate_noise: fields
                .iter()
                .filter_map(|&field| self.replicate_noise.get(field).copied())
                .collect(),
            origins: [chosen(fields), chosen(inputs), axes.clone()],
            split: self.split.clone(),
        })
    }

    /// The unit of each variable and axis that has one.
    pub fn units(&self) -> impl Iterator<Item = (&str, &str)> {
        self.origins.iter().flatten().filter_map(|o| Some((o.name.as_str(), o.units.as_deref()?)))
    }

    /// The reading in a model's units. `names` has the model's name, if any, for each variable and then each axis.
    pub fn in_units_of(mut self, model: &Model, names: &[Option<&str>]) -> Result<Self> {
        let mut wanted: Vec<_> = names.iter().map(|&name| model_unit(model, name?)).collect();
        let all = self.origins.iter().flatten();
        let (own, sources) = (units_of(all.clone()), Vec::from_iter(all.map(|o| o.name.as_str())));
        let rescaling = Rescaling::new(&sources, &own, (&wanted, "the model"))?;
        check_epoch(model, own.last().and_then(Option::as_deref))?;
        let runs = self.dataset.trajectories().iter();
        if (0..names.len()).any(|place| rescaling.changes(place)) {
            let runs = runs.map(|run| rescaling.apply(run.clone())).collect::<Result<_>>()?;
            self.dataset = Dataset::new(self.dataset.names().clone(), runs)?;
        }
        for (place, origin) in self.origins.iter_mut().flatten().enumerate() {
            if rescaling.changes(place) {
                origin.units = wanted[place].take();
            }
        }
        for (field, sigma) in self.replicate_noise.iter_mut().enumerate() {
            *sigma *= rescaling.factor(field);
        }
        self.warnings.extend(rescaling.notes);
        Ok(self)
    }

    /// A line for each axis, and for each variable in the role that it has in a model.
    pub fn account(&self, model: &Model) -> String {
        self.lines(&model.columns(), model.names.inputs())
    }

    fn lines(&self, own_fields: &[String], own_inputs: &[String]) -> String {
        let [fields, inputs, axes] = &self.origins;
        let mut lines = Vec::new();
        let name = |o: &Origin| {
            o.units.as_ref().map_or(o.name.clone(), |units| format!("{} [{units}]", o.name))
        };
        let is_plain = |o: &Origin| {
            o.source.rsplit('/').next() == Some(&o.name) && o.source.matches('/').count() < 2
        };
        let text = |o: &Origin| {
            if is_plain(o) { name(o) } else { format!("{} (from {})", name(o), o.source) }
        };
        for (label, own) in [("field", own_fields), ("input", own_inputs)] {
            let origins = fields.iter().chain(inputs).filter(|origin| own.contains(&origin.name));
            lines.extend(origins.map(|origin| (label, text(origin))));
        }
        let trajectories = self.dataset.trajectories();
        let grids: Vec<_> = trajectories.iter().map(points::axes).collect();
        let cloud = trajectories.iter().find_map(Cloud::of);
        let whose = if trajectories.len() > 1 { " (the first such run)" } else { "" };
        lines.extend(cloud.iter().map(|cloud| ("points", cloud.text() + whose)));
        for (index, axis) in axes.iter().enumerate() {
            let label = if index + 1 == axes.len() { "time" } else { "space" };
            let mut places = trajectories.iter().filter_map(Trajectory::places);
            let is_scattered = places.any(|places| index < places.coordinates().len());
            let spacing = cloud.as_ref().filter(|_| is_scattered).map(|cloud| cloud.spacing(index));
            let all: Vec<_> = grids.iter().map(|grid| &grid[index]).collect();
            lines.push((label, format!("{}: {}", text(axis), Self::extent(&all, spacing))));
        }
        if trajectories.len() > 1 {
            let from =
                self.split.as_ref().map_or(String::new(), |split| format!(" (from {split})"));
            lines.push(("runs", format!("{} trajectories{from}", trajectories.len())));
        }
        if trajectories.iter().any(|trajectory| trajectory.arrays().is_none()) {
            lines.push(("size", "over the memory limit, so streamed from disk".into()));
        }
        let lines: Vec<_> =
            lines.iter().map(|(label, text)| format!("{label:<6} {text}")).collect();
        lines.join("\n")
    }

    /// The extent of an axis over `all` trajectories. Scattered points have a `spacing` for steps.
    fn extent(all: &[&Axis], spacing: Option<String>) -> String {
        let (start, end) = bounds(all.iter().flat_map(|axis| axis.coordinates()).copied());
        let digits = 4 + (start.abs() / (end - start)).log10().clamp(0.0, 10.0) as usize;
        let ends = format!("from {} to {}", significant(start, digits), significant(end, digits));
        if let Some(spacing) = spacing {
            return format!("{ends}, typically {spacing} apart");
        }
        let (few, many) = bounds(all.iter().map(|axis| axis.points() as f64));
        let pairs = all.iter().flat_map(|axis| axis.coordinates().windows(2));
        let (short, long) = bounds(pairs.map(|pair| pair[1] - pair[0]));
        let points = if few == many { format!("{few}") } else { format!("{few} to {many}") };
        let steps = match long / short {
            _ if many < 2.0 => String::new(),
            ..1.01 => format!(", step {}", significant(all[0].mean_step(), 4)),
            _ => format!(", steps of {} to {}", significant(short, 3), significant(long, 3)),
        };
        format!("{points} points {ends}{steps}")
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.lines(self.dataset.names().fields(), self.dataset.names().inputs()))
    }
}
