//! The library: the candidate terms of a right side.

use crate::{Error, Function, Names, Result, Term};

/// The most terms that a library may hold.
pub const MAX_TERMS: usize = 5000;
/// The highest total degree of a monomial.
pub const MAX_DEGREE: u32 = 20;
/// The highest total derivative order of a term or a left side.
pub const MAX_ORDER: u32 = 12;

/// The recipe for a full library.
#[derive(Clone, Debug, PartialEq)]
pub struct Recipe {
    /// Monomials of the fields and inputs up to this total degree.
    pub degree: u32,
    /// Each function under all space derivatives up to this total order, mixed ones included.
    pub derivatives: u32,
    /// `sin(ω u)` and `cos(ω u)` of each field, for each ω here.
    pub trig: Vec<f64>,
    /// The left side's order in time. Lower time derivatives of the fields join the library.
    pub time_order: u32,
}

impl Recipe {
    /// J, without building the library. It is a float because it may be astronomical.
    pub fn size(&self, names: &Names) -> f64 {
        let fields = names.fields().len();
        let functions = tuple_count(names.variables().len(), self.degree)
            + (2 * fields * self.trig.len()) as f64;
        let derivatives = tuple_count(names.space_dimensions(), self.derivatives);
        let lower = fields as f64 * f64::from(self.time_order.saturating_sub(1));
        1.0 + (functions - 1.0) * derivatives + lower
    }

    /// The terms: functions by rising degree, each under rising derivatives.
    pub fn build(&self, names: &Names) -> Result<Vec<Term>> {
        let size = self.size(names);
        if size > MAX_TERMS as f64 {
            return Err(Error::input(
                format!("the library would hold {size:.0} terms, and the limit is {MAX_TERMS}"),
                "Lower --degree or --derivatives, or choose fewer --fields",
            ));
        }
        let variables = names.variables().len();
        let mut functions: Vec<_> =
            tuples(variables, self.degree).into_iter().map(Function::Monomial).collect();
        for field in 0..names.fields().len() {
            for &frequency in &self.trig {
                let mut omega = vec![0.0; variables];
                omega[field] = frequency;
                functions.extend([Function::Sin(omega.clone()), Function::Cos(omega)]);
            }
        }
        let derivatives = tuples(names.space_dimensions(), self.derivatives);
        let mut terms = Vec::new();
        for function in functions {
            let count = if function.is_constant() { 1 } else { derivatives.len() };
            for space in &derivatives[..count] {
                terms.push(Term::new([space.as_slice(), &[0]].concat(), function.clone()));
            }
        }
        for order in 1..self.time_order {
            terms.extend((0..names.fields().len()).map(|f| Term::time_derivative(names, f, order)));
        }
        Ok(terms)
    }
}

fn tuple_count(length: usize, total: u32) -> f64 {
    (1..=length).fold(1.0, |count, i| count * (f64::from(total) + i as f64) / i as f64).round()
}

/// All tuples whose sum is at most `total`, by rising sum, then with earlier places first.
fn tuples(length: usize, total: u32) -> Vec<Vec<u32>> {
    let mut all = vec![vec![0; length]];
    let mut level = 0..1;
    for _ in 0..total {
        for parent in level.clone() {
            let last_raised = all[parent].iter().rposition(|&p| p > 0).unwrap_or(0);
            for place in last_raised..length {
                let mut child = all[parent].clone();
                child[place] += 1;
                all.push(child);
            }
        }
        level = level.end..all.len();
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    fn recipe(degree: u32, derivatives: u32) -> Recipe {
        Recipe { degree, derivatives, trig: vec![], time_order: 1 }
    }

    #[test]
    fn the_papers_libraries_have_the_papers_sizes() {
        let ode = |fields: &[&str]| Names::new(fields, &[], &["t"]).unwrap();
        let pde = Names::new(&["u"], &[], &["x", "t"]).unwrap();
        assert_eq!(recipe(6, 4).build(&ode(&["x", "y", "z"])).unwrap().len(), 84);
        assert_eq!(recipe(6, 0).build(&ode(&["x", "y"])).unwrap().len(), 28);
        assert_eq!(recipe(8, 8).build(&pde).unwrap().len(), 73);
        assert_eq!(recipe(6, 6).build(&pde).unwrap().len(), 43);
    }

    #[test]
    fn size_is_predicted_and_no_term_repeats() {
        let names = Names::new(&["u", "v"], &["f"], &["x", "y", "t"]).unwrap();
        let recipe = Recipe { trig: vec![1.0, 2.0], time_order: 3, ..recipe(3, 2) };
        let terms = recipe.build(&names).unwrap();
        assert_eq!(terms.len() as f64, recipe.size(&names));
        assert!(terms.iter().enumerate().all(|(i, term)| !terms[..i].contains(term)));
        for text in ["(u*v)_xy", "v_tt", "(sin(2 v))_yy", "u*f^2"] {
            assert!(terms.contains(&names.parse_terms(text).unwrap()[0]), "{text}");
        }
    }

    #[test]
    fn a_huge_library_is_refused_with_its_size() {
        let fields: Vec<_> = (0..40).map(|i| format!("u{i}")).collect();
        let names = Names::new(&fields, &[], &["t".to_owned()]).unwrap();
        assert!(recipe(4, 0).build(&names).unwrap_err().cause().contains("135751 terms"));
    }
}
