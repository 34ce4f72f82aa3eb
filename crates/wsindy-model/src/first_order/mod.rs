//! A model as a system of first order in time.
//!
//! The state holds each field and its time derivatives below the left side's. Time derivatives on
//! a right side are carried out by the chain rule, so that `(u^3)_t` becomes `3 u² u_t`. One step is
//!
//! ```text
//! ∂_t (f(u) Π_j J_j) = Σ_i f_i(u) ∂_t u_i Π_j J_j + f(u) Σ_j ∂_t J_j Π_{k≠j} J_k,
//! ```
//!
//! where each J is a time derivative of a variable. Repeated, it gives Faà di Bruno's formula.

mod general;

use crate::{
    Equation, Error, Function, Model, Names, Result, Term,
    expression::{Expression, Node},
};

/// The most products that the chain rule may give for one term.
const MAX_PRODUCTS: usize = 2000;

/// A time derivative of a variable; order 0 is the variable itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Jet {
    /// The index of a field or an input.
    pub variable: usize,
    /// The order in time.
    pub order: u32,
}

impl Jet {
    /// As it stands in equations: `u`, `u_t`.
    pub fn text(self, names: &Names) -> String {
        names.term_text(&Term::time_derivative(names, self.variable, self.order))
    }
}

/// A slot that is neither a state nor an input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Derived {
    /// The coordinate of an axis. Time is the last.
    Coordinate(usize),
    /// A space derivative of a state or an input.
    Derivative {
        /// The slot.
        of: usize,
        /// The order on each space axis.
        orders: Vec<u32>,
    },
}

/// A pointwise function of the slots.
#[derive(Clone, Debug, PartialEq)]
pub enum Factor {
    /// A slot to a power. Integrators look for these, which are linear or quick to multiply.
    Power(usize, u32),
    /// Any other function. Its symbols are the slots.
    General(Expression),
}

impl Factor {
    /// The value, given each slot's.
    #[inline]
    pub fn evaluate(&self, slot: impl Fn(usize) -> f64) -> f64 {
        match self {
            Self::Power(i, power) => (0..*power).map(|_| slot(*i)).product(),
            Self::General(expression) => expression.evaluate(&slot),
        }
    }

    /// Whether it depends on a slot.
    pub fn involves(&self, slot: usize) -> bool {
        match self {
            Self::Power(i, _) => *i == slot,
            Self::General(expression) => expression.mentions(&|i| i == slot),
        }
    }
}

impl From<&Factor> for Expression {
    fn from(factor: &Factor) -> Self {
        match factor {
            Factor::Power(slot, power) => Self::symbol(*slot).power(Self::number((*power).into())),
            Factor::General(expression) => expression.clone(),
        }
    }
}

/// `coefficient × ∂_space (Π factors × the left side of the equation of field `implicit`)`.
#[derive(Clone, Debug)]
pub struct Summand {
    /// The field whose equation holds it.
    pub field: usize,
    /// The term's coefficient, times the chain rule's.
    pub coefficient: f64,
    /// The derivative order on each space axis.
    pub space: Vec<u32>,
    /// What is multiplied at each point.
    pub factors: Vec<Factor>,
    /// The field whose left side is a further factor.
    pub implicit: Option<usize>,
    /// The term that it comes from, if that is a general one. It then has one factor.
    pub general_term: Option<String>,
}

/// The rate of each state, as a sum over numbered slots.
#[derive(Clone, Debug)]
pub struct FirstOrder {
    /// The states, field by field and by rising order, then the inputs' jets that are used.
    pub slots: Vec<Jet>,
    /// The slots that follow those. Only general terms use them.
    pub derived: Vec<Derived>,
    /// The number of fields and inputs, used or not.
    pub variables: usize,
    /// How many of the slots are states.
    pub states: usize,
    /// Each field's last state, whose rate is the equation's left side.
    pub last: Vec<usize>,
    /// The right sides of all equations.
    pub summands: Vec<Summand>,
    /// The fields of a velocity whose right sides lack the pressure, one for each space axis, or none.
    pub incompressible: Vec<usize>,
}

impl FirstOrder {
    /// Refuses a right side that cannot be solved for the highest time derivatives.
    pub fn new(model: &Model) -> Result<Self> {
        Self::build(model, true)
    }

    /// The same with no space derivative under another: `(u*v_x)_x` becomes `u_x v_x + u v_xx`.
    /// Finite differences need that, since two first differences do not damp the shortest wave.
    pub fn unnested(model: &Model) -> Result<Self> {
        Self::build(model, false)
    }

    fn build(model: &Model, may_nest: bool) -> Result<Self> {
        let names = &model.names;
        let variables = names.variables().len();
        if !model.is_plain() {
            return Err(Error::input(
                "the model is a map, or has a delay or process noise",
                "Give a plain ODE or PDE",
            ));
        }
        let order = |&field: &usize| model.equations[field].time_order;
        if model.incompressible.iter().map(order).min()
            != model.incompressible.iter().map(order).max()
        {
            return Err(Error::input(
                "the components of the incompressible velocity differ in their order in time",
                "Give them the same left side, as in u_t and v_t",
            ));
        }
        let mut form = Self {
            slots: vec![],
            derived: vec![],
            variables,
            states: 0,
            last: vec![],
            summands: vec![],
            incompressible: model.incompressible.clone(),
        };
        for equation in &model.equations {
            let jet = |order| Jet { variable: equation.field, order };
            form.slots.extend((0..equation.time_order).map(jet));
            form.last.push(form.slots.len() - 1);
        }
        form.states = form.slots.len();
        for equation in &model.equations {
            for weighted in &equation.terms {
                let term = &weighted.term;
                let Some(function) = term.function() else { continue };
                let refuse = |why: &str, remedy| refusal(model, equation, term, why, remedy);
                let products =
                    chain_rule(function, term.time_order(), variables).ok_or_else(|| {
                        refuse(
                            &format!("expands to over {MAX_PRODUCTS} products"),
                            "Lower its order",
                        )
                    })?;
                for (factor, function, jets) in products {
                    let mut summand = Summand {
                        field: equation.field,
                        coefficient: factor * weighted.coefficient,
                        space: term.derivative[..names.space_dimensions()].to_vec(),
                        factors: form.factors(&function, variables),
                        implicit: None,
                        general_term: None,
                    };
                    for jet in jets {
                        match model.equations.get(jet.variable).map(|e| e.time_order) {
                            Some(order) if jet.order > order => {
                                return Err(refuse(
                                    "is of higher order in time than the left sides",
                                    "Put each field's highest time derivative on the left",
                                ));
                            }
                            Some(order) if jet.order == order => {
                                summand.implicit = Some(jet.variable);
                            }
                            _ => summand.factors.push(Factor::Power(form.slot(jet), 1)),
                        }
                    }
                    let nonlinear = summand.implicit.is_some() && !summand.factors.is_empty();
                    if nonlinear && names.space_dimensions() > 0 {
                        return Err(refuse(
                            "multiplies a left side by a function of the fields",
                            "In a PDE, keep the highest time derivatives linear, as in u_xxt",
                        ));
                    }
                    form.summands.push(summand);
                }
            }
        }
        form.add_general_terms(model, may_nest)?;
        Ok(form)
    }

    /// The number of all slots, with the derived ones.
    pub fn symbols(&self) -> usize {
        self.slots.len() + self.derived.len()
    }

    /// Each derived slot, after its number.
    pub fn derived_slots(&self) -> impl Iterator<Item = (usize, &Derived)> {
        (self.slots.len()..).zip(&self.derived)
    }

    /// The state that a slot is, or is a space derivative of, and that derivative's total order.
    pub fn state_of(&self, slot: usize) -> Option<(usize, u32)> {
        match slot.checked_sub(self.slots.len()).map(|i| &self.derived[i]) {
            None => Some((slot, 0)),
            Some(Derived::Derivative { of, orders }) => Some((*of, orders.iter().sum())),
            Some(Derived::Coordinate(_)) => None,
        }
        .filter(|&(slot, _)| slot < self.states)
    }

    /// Whether a right side holds the coordinate of this axis.
    pub fn uses_coordinate(&self, axis: usize) -> bool {
        self.derived.contains(&Derived::Coordinate(axis))
    }

    /// Whether any node of any right side passes the test.
    pub fn any(&self, test: &impl Fn(&Node) -> bool) -> bool {
        let mut factors = self.summands.iter().flat_map(|summand| &summand.factors);
        factors.any(|factor| matches!(factor, Factor::General(general) if general.any(test)))
    }

    /// Whether a node is a `sign` or a `step` of the state.
    pub fn is_switch(&self, node: &Node) -> bool {
        matches!(node, Node::Call(function, arguments)
            if ["sign", "step"].contains(&function.name)
                && arguments[0].mentions(&|slot| self.state_of(slot).is_some()))
    }

    /// Whether the right sides switch with the state, as dry friction does.
    pub fn has_switches(&self) -> bool {
        self.any(&|node| self.is_switch(node))
    }

    /// The state that holds a field itself.
    pub fn first(&self, field: usize) -> usize {
        field.checked_sub(1).map_or(0, |before| self.last[before] + 1)
    }

    /// The jets of the inputs, in the order of their slots.
    pub fn inputs(&self) -> &[Jet] {
        &self.slots[self.states..]
    }

    /// Whether a left side also appears on a right side.
    pub fn is_implicit(&self) -> bool {
        self.summands.iter().any(|summand| summand.implicit.is_some())
    }

    /// Whether a field's own linear term makes it grow from zero.
    pub fn grows_from_zero(&self, field: usize) -> bool {
        let state = self.first(field);
        let growth = |summand: &Summand| match &summand.factors[..] {
            [Factor::Power(slot, 1)] if *slot == state => summand.coefficient,
            [Factor::General(general)]
                if summand.general_term.is_some() && general.evaluate(&|_| 0.0) == 0.0 =>
            {
                general
                    .slope(state)
                    .map_or(0.0, |slope| summand.coefficient * slope.evaluate(&|_| 0.0))
            }
            _ => 0.0,
        };
        let is_uniform = |summand: &Summand| summand.space.iter().all(|&order| order == 0);
        self.summands.iter().any(|s| s.field == field && is_uniform(s) && growth(s) > 0.0)
    }

    fn slot(&mut self, jet: Jet) -> usize {
        self.slots.iter().position(|&other| other == jet).unwrap_or_else(|| {
            self.slots.push(jet);
            self.slots.len() - 1
        })
    }

    fn factors(&mut self, function: &Function, variables: usize) -> Vec<Factor> {
        let mut slots = vec![0; variables];
        let mut powers = Vec::new();
        for variable in (0..variables).filter(|&variable| function.involves(variable)) {
            slots[variable] = self.slot(Jet { variable, order: 0 });
            powers.extend(function.powers().map(|p| Factor::Power(slots[variable], p[variable])));
        }
        if function.powers().is_some() {
            return powers;
        }
        let slot = |variable: usize| Expression::symbol(slots[variable]);
        vec![Factor::General(Expression::from(function).substitute(&slot))]
    }
}

fn refusal(model: &Model, equation: &Equation, term: &Term, why: &str, remedy: &str) -> Error {
    let term = model.names.term_text(term);
    let field = model.names.variable_text(equation.field);
    Error::input(format!("the term {term} in the equation of {field} {why}"), remedy)
}

/// A number, a function of the variables, and sorted jets of order 1 or more, all multiplied.
type Product = (f64, Function, Vec<Jet>);

/// A function's time derivative as a sum of products, unless there are too many.
fn chain_rule(function: &Function, order: u32, variables: usize) -> Option<Vec<Product>> {
    let mut sum: Vec<Product> = vec![(1.0, function.clone(), vec![])];
    for _ in 0..order {
        let mut next: Vec<Product> = Vec::new();
        for (factor, function, jets) in &sum {
            let outer = (0..variables).filter_map(|variable| {
                let (slope, lower) = function.slope(variable)?;
                Some((factor * slope, lower, [jets, &[Jet { variable, order: 1 }][..]].concat()))
            });
            let inner = (0..jets.len()).map(|i| {
                let mut raised = jets.clone();
                raised[i].order += 1;
                (*factor, function.clone(), raised)
            });
            for mut product in outer.chain(inner) {
                product.2.sort();
                match next.iter_mut().find(|other| other.2 == product.2 && other.1 == product.1) {
                    Some(other) => other.0 += product.0,
                    None => next.push(product),
                }
            }
            if next.len() > MAX_PRODUCTS {
                return None;
            }
        }
        sum = next;
    }
    Some(sum)
}
