//! Keeps a function inside its domain: `log` and roots of positive values, and no pole.
//!
//! An argument that passes the edge by more than noise can is an error. One that only noise takes
//! there is held at the edge; or, where the function is singular, one noise level inside it.

use wsindy_model::{
    Error, Result,
    expression::{Expression, Node, Operator},
    significant,
};
use wsindy_survey::{OUTLYING, chunks};

use super::{
    jets::{TILE, Window},
    site::Site,
};

/// Where an argument lies, against 0 and its noise.
#[derive(Clone, Copy)]
struct Spread {
    min: f64,
    max: f64,
    /// Whether it is anywhere further under 0, or over it, than noise could take it.
    is_beyond: [bool; 2],
    /// Whether it is anywhere within its noise of 0.
    is_near: bool,
    /// The samples under 0, and over it.
    counts: [usize; 2],
    /// The least size of a sample that is not 0, or its noise if that is more.
    floor: f64,
}

/// Rewrites one function.
pub(super) struct Guard<'a> {
    pub site: &'a Site,
    /// The samples that noise took outside.
    pub outside: usize,
}

impl Guard<'_> {
    /// The expression with its arguments held inside, from the innermost out.
    pub fn guarded(&mut self, expression: &Expression) -> Result<Expression> {
        let parts = expression.parts().into_iter().map(|part| self.guarded(part));
        let mut parts = parts.collect::<Result<Vec<_>>>()?;
        match expression.node() {
            Node::Product(factors) => {
                for (part, _) in
                    parts.iter_mut().zip(factors).filter(|(_, f)| f.0 == Operator::Over)
                {
                    *part = self.divisor(part)?;
                }
            }
            Node::Power(_, exponent) => match exponent.constant() {
                Some(n) if n.fract() == 0.0 && n >= 0.0 => {}
                Some(n) if n.fract() == 0.0 => parts[0] = self.divisor(&parts[0])?,
                n => parts[0] = self.positive(&parts[0], n.is_none_or(|n| n < 0.0), "a power")?,
            },
            Node::Call(function, _) => match function.name {
                "sqrt" => parts[0] = self.positive(&parts[0], false, "sqrt")?,
                "log" => parts[0] = self.positive(&parts[0], true, "log")?,
                "tan" => drop(self.divisor(&Expression::call("cos", [parts[0].clone()]))?),
                "asin" | "acos" => parts[0] = self.within_one(&parts[0], function.name)?,
                _ => {}
            },
            _ => {}
        }
        let mut parts = parts.into_iter();
        Ok(expression.map(|_| parts.next().expect("there is one for each operand")))
    }

    fn positive(
        &mut self,
        argument: &Expression,
        is_singular: bool,
        of: &str,
    ) -> Result<Expression> {
        let spread = self.spread(argument)?;
        if spread.is_beyond[0] || (is_singular && !spread.is_beyond[1]) {
            return Err(Error::infeasible(
                format!(
                    "the argument of {of} must be positive, but on the data it runs from {} to {}",
                    significant(spread.min, 3),
                    significant(spread.max, 3)
                ),
                "Shift the argument or take its abs, or fit a part of the data where it is positive",
            ));
        }
        self.outside += spread.counts[0];
        Ok(at_least(argument.clone(), if is_singular { spread.floor } else { 0.0 }, &spread))
    }

    fn within_one(&mut self, argument: &Expression, of: &str) -> Result<Expression> {
        let one = || Expression::number(1.0);
        let room = Expression::sum([one(), -Expression::call("abs", [argument.clone()])]);
        self.positive(&room, false, &format!("{of}, as 1 less its size,"))?;
        Ok(Expression::call("max", [Expression::call("min", [argument.clone(), one()]), -one()]))
    }

    /// A divisor is 0 where one of its factors is, and those may change sign where it does not.
    fn divisor(&mut self, divisor: &Expression) -> Result<Expression> {
        let is_transparent = match divisor.node() {
            Node::Number(_) => return Ok(divisor.clone()),
            Node::Negation(_) | Node::Product(_) => true,
            Node::Power(_, exponent) => exponent.constant().is_some(),
            Node::Call(function, _) => ["abs", "sqrt"].contains(&function.name),
            _ => false,
        };
        if is_transparent {
            let parts = divisor.parts().into_iter().map(|part| self.divisor(part));
            let mut parts = parts.collect::<Result<Vec<_>>>()?.into_iter();
            return Ok(divisor.map(|_| parts.next().expect("there is one for each operand")));
        }
        let spread = self.spread(divisor)?;
        match spread.is_beyond {
            [false, true] => {
                self.outside += spread.counts[0];
                Ok(at_least(divisor.clone(), spread.floor, &spread))
            }
            [true, false] => {
                self.outside += spread.counts[1];
                Ok(-at_least(-divisor.clone(), spread.floor, &spread))
            }
            _ => Err(Error::infeasible(
                format!(
                    "it has a pole inside the data, where a divisor runs from {} to {}",
                    significant(spread.min, 3),
                    significant(spread.max, 3)
                ),
                "Leave the term out, or fit a part of the data that lies on one side of the pole",
            )),
        }
    }

    fn spread(&self, argument: &Expression) -> Result<Spread> {
        let mut spread = Spread {
            min: f64::INFINITY,
            max: f64::NEG_INFINITY,
            is_beyond: [false; 2],
            is_near: false,
            counts: [0; 2],
            floor: f64::INFINITY,
        };
        for slab in self.site.slabs() {
            let (wide, _) = self.site.with_halo(&slab);
            let window = Window::new(self.site, wide.clone(), |s| argument.mentions(&|o| o == s))?;
            let axis = self.site.trajectory.slab_axis();
            let stride: usize = window.shape[axis + 1..].iter().product();
            let is_own = |point: usize| slab.contains(&(wide.start + point / stride % wide.len()));
            for tile in chunks(0..window.points(), TILE) {
                let values = window.evaluate(argument, &tile, (&[], 0.0));
                let noises = noises(&window, argument, &tile);
                for ((point, value), noise) in tile.zip(values).zip(noises) {
                    if value.is_finite() && is_own(point) {
                        spread.add(value, noise);
                    }
                }
            }
        }
        Ok(spread)
    }
}

impl Spread {
    fn add(&mut self, value: f64, noise: f64) {
        self.min = self.min.min(value);
        self.max = self.max.max(value);
        self.is_near |= value.abs() <= OUTLYING * noise;
        if value != 0.0 {
            let side = usize::from(value > 0.0);
            self.is_beyond[side] |= value.abs() > OUTLYING * noise;
            self.counts[side] += 1;
            self.floor = self.floor.min(value.abs().max(noise));
        }
    }
}

/// The standard deviation that noise gives an expression, at each point of a tile.
fn noises(window: &Window, expression: &Expression, tile: &std::ops::Range<usize>) -> Vec<f64> {
    let mut noises = vec![0.0_f64; tile.len()];
    for variable in 0..window.site.levels.len() {
        for direction in window.directions(expression, variable, tile) {
            let [up, down] =
                [1.0, -1.0].map(|s| window.evaluate(expression, tile, (&direction, s)));
            let changes = up.iter().zip(&down).map(|(up, down)| (up - down) / 2.0);
            noises.iter_mut().zip(changes).for_each(|(sum, change)| *sum += change * change);
        }
    }
    noises.into_iter().map(f64::sqrt).collect()
}

fn at_least(argument: Expression, floor: f64, spread: &Spread) -> Expression {
    match spread.is_near {
        true => Expression::call("max", [argument, Expression::number(floor)]),
        false => argument,
    }
}
