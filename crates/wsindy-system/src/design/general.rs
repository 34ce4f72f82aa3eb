//! The columns of general terms, as sums of those of their primitives.

use faer::Mat;
use wsindy_model::{
    Axis, Function, Progress, Result, Term, Trajectory,
    expression::{Expression, Jets},
};
use wsindy_survey::Surveyed;
use wsindy_weak::{
    Arrays, Atom, Column, Convolver, Derived, NoiseModel, Part, Passband, Pointwise, Site, Source,
};

use super::{
    Design,
    columns::{Unbiased, grid_of, noise_of},
    piece::Piece,
};
use crate::{
    lower::{Symbols, lower},
    options::FitOptions,
};

/// Some terms on the rows of one component of the curl.
struct Lowered {
    /// The primitives that are derivatives of library functions.
    plain: Vec<Term>,
    /// The others: each one's function, and its derivative.
    derived: Vec<(usize, Vec<u32>)>,
    /// Those functions, each with the first term that holds it.
    functions: Vec<(String, Expression)>,
    jets: Jets,
    /// Each term's primitives of either kind, with their weights in internal units. A derived
    /// function stays in the data's units.
    mixtures: Vec<[Vec<(usize, f64)>; 2]>,
}

fn place<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|other| *other == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

impl Design {
    /// Whether each of these terms is a primitive of the library's kind.
    pub fn is_plain(&self, terms: &[Term]) -> bool {
        self.components == 1 && !terms.iter().any(|term| self.is_derived(term))
    }

    /// Whether a term's bias and noise are worked out at each point, and not by a formula.
    fn is_derived(&self, term: &Term) -> bool {
        term.function().is_none() || (self.has_growth && term.frequency().is_some())
    }

    /// The function of a term that is [plain](Self::is_plain), in internal units.
    pub(super) fn plain_function(&self, term: &Term) -> Function {
        self.units.scaled(term.function().expect("general terms are lowered first"))
    }

    /// The rows of one component.
    pub fn component(&self, component: usize) -> Self {
        let count = self.pieces.len() / self.components;
        let pieces = self.pieces[component * count..][..count].to_vec();
        Self { pieces, components: 1, units: self.units.clone(), notes: Vec::new(), ..*self }
    }

    fn lowered(&self, terms: &[Term], data: &Surveyed, component: usize) -> Result<Lowered> {
        let symbols = Symbols::new(data.names, []);
        let one = Function::Monomial(vec![0; data.names.variables().len()]);
        let (plain, derived, functions, mixtures) = Default::default();
        let mut all = Lowered { plain, derived, functions, jets: Jets::new(data.names), mixtures };
        for term in terms {
            let mut mixture = [Vec::new(), Vec::new()];
            for part in lower(&symbols, &term.into(), component)? {
                if !self.is_derived(&part.term) {
                    let weight = part.coefficient * self.units.coefficient(&part.term, term);
                    mixture[0].push((place(&mut all.plain, part.term), weight));
                    continue;
                }
                let outer = Term::new(part.term.derivative.clone(), one.clone());
                let inner = part.term.under(vec![0; outer.derivative.len()]);
                let function = all.jets.carry_out(&(&inner).into())?;
                let known = all.functions.iter().position(|(_, other)| *other == function);
                let index = known.unwrap_or_else(|| {
                    all.functions.push((symbols.text(term), function));
                    all.functions.len() - 1
                });
                let weight = part.coefficient * self.units.coefficient(&outer, term);
                mixture[1].push((place(&mut all.derived, (index, outer.derivative)), weight));
            }
            all.mixtures.push(mixture);
        }
        Ok(all)
    }

    fn derived(
        &self,
        lowered: &Lowered,
        piece: &Piece,
        (data, trajectory): (&Surveyed, &Trajectory),
        options: &FitOptions,
    ) -> Result<Derived> {
        let record = &data.records[piece.index];
        let coordinates = record.samplings().iter().map(|s| Axis::new(s.coordinates().to_vec()));
        let bands = (0..data.noise.len()).map(|v| bands(data, piece.index, &lowered.jets, v));
        let site = Site {
            trajectory: trajectory.clone(),
            coordinates: coordinates.collect::<Result<_>>()?,
            jets: lowered.jets.clone(),
            bands: bands.collect(),
            law: options.noise(),
            levels: data.levels_in(piece.index),
            units: data.units.clone(),
            memory: self.memory,
        };
        Derived::new(site, &lowered.functions)
    }

    /// Refuses a function outside its domain, and tells where only noise takes it there.
    pub fn check_domains(
        &self,
        terms: &[Term],
        data: &Surveyed,
        options: &FitOptions,
    ) -> Result<Vec<String>> {
        let general: Vec<_> =
            terms.iter().filter(|term| term.function().is_none()).cloned().collect();
        let mut counts: Vec<(String, usize)> = Vec::new();
        for component in (0..self.components).filter(|_| !general.is_empty()) {
            let lowered = self.lowered(&general, data, component)?;
            let mut outside = vec![0; lowered.functions.len()];
            for piece in &self.component(component).pieces {
                let trajectory = &data.records[piece.index].trajectory;
                let derived = self.derived(&lowered, piece, (data, trajectory), options)?;
                outside.iter_mut().zip(derived.outside).for_each(|(sum, count)| *sum += count);
            }
            for ((name, _), count) in lowered.functions.into_iter().zip(outside) {
                if count > 0 && counts.iter().all(|(other, _)| *other != name) {
                    counts.push((name, count));
                }
            }
        }
        let note = |(name, count)| {
            format!(
                "Noise takes {count} of the samples outside the domain of {name}. They are held at its edge, which biases that term there."
            )
        };
        Ok(counts.into_iter().map(note).collect())
    }

    /// The columns of `trajectories` like the data's.
    pub(super) fn general_sums(
        &self,
        terms: &[Term],
        (data, trajectories): (&Surveyed, &[&Trajectory]),
        (arrays, options): (Arrays, &FitOptions),
        progress: &dyn Progress,
    ) -> Result<Unbiased> {
        let mut z = Mat::zeros(self.rows(), terms.len());
        let mut ways = Vec::new();
        for component in 0..self.components {
            let design = self.component(component);
            let lowered = self.lowered(terms, data, component)?;
            let plain = match arrays {
                Arrays::Unbiased => {
                    design.unbiased_sums(&lowered.plain, (data, trajectories), options, progress)?
                }
                _ => design.raw_sums(&lowered.plain, (data, trajectories), options, progress)?,
            };
            let derived =
                design.derived_sums(&lowered, (data, trajectories), (arrays, options), progress)?;
            for (j, mixture) in lowered.mixtures.iter().enumerate() {
                let mut column = z.col_mut(j).subrows_mut(component * design.rows(), design.rows());
                for (sums, shares) in [&plain.z, &derived].into_iter().zip(mixture) {
                    shares.iter().for_each(|&(i, weight)| column += sums.col(i) * weight);
                }
            }
            ways = plain.ways;
        }
        Ok(Unbiased { z, ways })
    }

    fn derived_sums(
        &self,
        lowered: &Lowered,
        (data, trajectories): (&Surveyed, &[&Trajectory]),
        (arrays, options): (Arrays, &FitOptions),
        progress: &dyn Progress,
    ) -> Result<Mat<f64>> {
        let count = lowered.functions.len();
        let column = |(function, derivative): &(usize, Vec<u32>)| Column {
            atom: Atom::new(&Function::variable(*function, count)),
            derivative: derivative.clone(),
        };
        let columns: Vec<_> = lowered.derived.iter().map(column).collect();
        let mut out = Mat::zeros(self.rows(), columns.len());
        let mut first = 0;
        for piece in self.pieces.iter().filter(|_| count > 0) {
            let derived =
                self.derived(lowered, piece, (data, trajectories[piece.index]), options)?;
            let trajectory = &derived.trajectory(arrays)?;
            let units = vec![1.0; count];
            let source = self.derived_source(trajectory, &units, progress);
            let sums =
                Convolver::new(piece.stencils.clone(), &columns, options.convolution, trajectory)
                    .apply(source)?;
            for (k, &row) in piece.used.iter().enumerate() {
                out.row_mut(first + k).copy_from(sums.row(row));
            }
            first += piece.used.len();
        }
        Ok(out)
    }

    /// A sample that stands alone between gaps has no derivative, so any value may be missing.
    fn derived_source<'a>(
        &self,
        trajectory: &'a Trajectory,
        units: &'a [f64],
        progress: &'a dyn Progress,
    ) -> Source<'a> {
        Source { trajectory, units, has_missing: true, memory: self.memory, progress }
    }

    pub(super) fn general_noise_model(
        &self,
        terms: &[Term],
        (data, options): (&Surveyed, &FitOptions),
        neighbours: bool,
        progress: &dyn Progress,
    ) -> Result<NoiseModel> {
        let mut model = NoiseModel::empty();
        for component in 0..self.components {
            let design = self.component(component);
            let lowered = self.lowered(terms, data, component)?;
            let trajectories = data.trajectories();
            let mut extended = Vec::new();
            let mut responses = Vec::new();
            for piece in design.pieces.iter().filter(|_| !lowered.functions.is_empty()) {
                let derived =
                    self.derived(&lowered, piece, (data, trajectories[piece.index]), options)?;
                extended.push(derived.trajectory(Arrays::Responses)?);
                responses = derived.responses();
            }
            let mut units = self.units.variables.clone();
            units.resize(units.len() + responses.concat().len(), 1.0);
            let grid = |(i, piece)| match extended.get(i) {
                Some(trajectory) => {
                    grid_of(piece, self.derived_source(trajectory, &units, progress))
                }
                None => grid_of(piece, self.source(piece, &trajectories, progress)),
            };
            let grids: Vec<_> = design.pieces.iter().enumerate().map(grid).collect();
            let noise = noise_of(&data.levels(), &lowered.plain, options);
            let (primitives, mixtures) = self.noise_primitives(&lowered, &responses);
            model.push(
                Part { noise, grids: &grids, primitives, mixtures: Some(mixtures) },
                neighbours,
            )?;
        }
        Ok(model)
    }

    /// The primitives of the noise, and each term as a sum of them.
    #[expect(clippy::type_complexity)]
    fn noise_primitives(
        &self,
        lowered: &Lowered,
        responses: &[Vec<wsindy_weak::Response>],
    ) -> (Vec<(Pointwise, Vec<u32>)>, Vec<Vec<(usize, f64)>>) {
        let plain =
            |term: &Term| (Pointwise::Function(self.plain_function(term)), term.derivative.clone());
        let mut primitives: Vec<_> = lowered.plain.iter().map(plain).collect();
        let mut of_derived = Vec::new();
        for (function, derivative) in &lowered.derived {
            let first = self.units.variables.len() + responses[..*function].concat().len();
            let mut shares = Vec::new();
            for (array, response) in (first..).zip(&responses[*function]) {
                let variable = response.variable;
                let lengths = self.units.axes.iter().zip(&response.orders);
                let length: f64 = lengths.map(|(unit, &order)| unit.powi(order as i32)).product();
                shares.push((primitives.len(), self.units.variables[variable] / length));
                let orders = derivative.iter().zip(&response.orders).map(|(a, b)| a + b);
                primitives.push((Pointwise::Response { variable, array }, orders.collect()));
            }
            of_derived.push(shares);
        }
        let mixture = |[plain, derived]: &[Vec<(usize, f64)>; 2]| {
            let shares = derived.iter().flat_map(|&(i, weight)| {
                of_derived[i].iter().map(move |&(primitive, share)| (primitive, weight * share))
            });
            plain.iter().copied().chain(shares).collect()
        };
        (primitives, lowered.mixtures.iter().map(mixture).collect())
    }
}

/// The filters of a variable along each axis of a record, if it has any of the `jets`.
fn bands(data: &Surveyed, record: usize, jets: &Jets, variable: usize) -> Vec<Passband> {
    let own = (0..jets.symbols()).filter_map(|symbol| jets.of_symbol(symbol));
    let orders: Vec<_> = own.filter(|(of, _)| *of == variable).map(|(_, orders)| orders).collect();
    let axes = if orders.len() > 1 { data.names.axes().len() } else { 0 };
    let band = |axis: usize| {
        let order = orders.iter().map(|orders| orders[axis]).max().unwrap_or(0);
        let noise = &data.noise[variable];
        let gain = noise.floor(axis) / noise.level.sigma.powi(2);
        Passband {
            filter: data.filter(record, variable, axis, order),
            gain: if gain.is_normal() { gain } else { 1.0 },
        }
    };
    (0..axes).map(band).collect()
}
