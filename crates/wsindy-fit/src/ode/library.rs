//! The terms that a path's search starts from.

use wsindy_model::{Result, expression::Expression};
use wsindy_survey::Surveyed;
use wsindy_system::{Blueprint, FitOptions, Library, Listed};

/// The highest degree of the default library's products with a rate, such as `x^2*x_t`.
const DEGREE_WITH_RATES: usize = 3;

/// The terms of the options, however few the samples, and products with rates if it `has_products`.
pub(super) fn library(
    data: &Surveyed,
    blueprint: &Blueprint,
    options: &FitOptions,
    has_products: bool,
) -> Result<Library> {
    let mut blueprint = Blueprint {
        orders: vec![options.time_order(); blueprint.orders.len()],
        ..blueprint.clone()
    };
    if has_products && options.time_order() > 1 {
        let values = (0..data.noise.len()).map(Expression::symbol);
        let rates =
            (0..blueprint.orders.len()).map(|field| Expression::symbol(field).derivative(&[1]));
        let states: Vec<_> = values.chain(rates).collect();
        // Each is a rate, times factors that come no later.
        let mut level: Vec<_> = (data.noise.len()..states.len()).map(|rate| vec![rate]).collect();
        for _ in 1..DEGREE_WITH_RATES {
            let children = |parent: &Vec<usize>| {
                Vec::from_iter((0..=parent[parent.len() - 1]).map(|i| [&parent[..], &[i]].concat()))
            };
            level = level.iter().flat_map(children).collect();
            let listed = |factors: &Vec<usize>| {
                Listed::plain(Expression::product(factors.iter().map(|&i| states[i].clone())))
            };
            blueprint.lists.iter_mut().for_each(|list| list.extend(level.iter().map(listed)));
        }
    }
    Library::new(data, (&blueprint, &blueprint.values()), options, |_| usize::MAX)
}
