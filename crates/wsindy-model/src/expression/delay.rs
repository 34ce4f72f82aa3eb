//! A variable at an earlier time, as in `x(t - 1.5)`.

use super::{
    functions::DELAY,
    tree::{Expression, Node},
};

impl Expression {
    /// A variable at the `time` less a `delay`. The first two are symbols.
    pub fn delayed(variable: usize, time: usize, delay: Self) -> Self {
        Node::Call(&DELAY, vec![Self::symbol(variable), Self::sum([Self::symbol(time), -delay])])
            .into()
    }

    /// The variable and the delay, if it is a delayed variable.
    pub fn as_delayed(&self) -> Option<(usize, Self)> {
        let Node::Call(function, arguments) = self.node() else { return None };
        match (arguments[0].node(), arguments.get(1)?.node()) {
            (Node::Symbol(variable), Node::Sum(parts)) if **function == DELAY => {
                Some((*variable, -parts[1].clone()))
            }
            _ => None,
        }
    }

    /// Adds each delayed variable that it holds, with its delay, unless the list has it.
    pub fn collect_delays(&self, all: &mut Vec<(usize, Self)>) {
        match self.as_delayed() {
            Some(own) if all.contains(&own) => {}
            Some(own) => all.push(own),
            None => self.parts().into_iter().for_each(|part| part.collect_delays(all)),
        }
    }

    /// The same formula with a `replacement` for each delayed variable, and so many `more` variables after the first
    /// `variables`.
    #[must_use]
    pub fn without_delays(
        &self,
        [variables, more]: [usize; 2],
        replacement: &impl Fn(usize, Self) -> Self,
    ) -> Self {
        match (self.as_delayed(), self.node()) {
            (Some((variable, delay)), _) => replacement(variable, delay),
            (_, &Node::Symbol(symbol)) => {
                Self::symbol(if symbol < variables { symbol } else { symbol + more })
            }
            _ => self.map(|part| part.without_delays([variables, more], replacement)),
        }
    }
}
