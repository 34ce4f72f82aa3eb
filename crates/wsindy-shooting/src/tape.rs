//! Formulas as one list of operations on registers, in which each common part is worked out once.

use std::collections::HashMap;

use wsindy_model::expression::{Expression, Node, Operator};

/// A higher whole power is as quick by `powf`.
const MOST_FACTORS: f64 = 16.0;

#[derive(Clone, Copy)]
enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Call(fn(f64, f64) -> f64),
}

#[derive(Clone, Copy)]
struct Instruction {
    operation: Operation,
    operands: [usize; 2],
    out: usize,
}

/// Its first registers are the symbols.
pub(crate) struct Tape {
    /// The registers before any work, which hold the numbers.
    blank: Vec<f64>,
    /// The work on constants alone, and the rest.
    instructions: [Vec<Instruction>; 2],
    varies: Vec<bool>,
    known: HashMap<(&'static str, [u64; 2]), usize>,
}

impl Tape {
    /// The first `varying` of the `symbols` change from point to point.
    pub fn new(symbols: usize, varying: usize) -> Self {
        let varies = (0..symbols).map(|symbol| symbol < varying).collect();
        Self {
            blank: vec![0.0; symbols],
            instructions: Default::default(),
            varies,
            known: HashMap::new(),
        }
    }

    /// Registers that hold these `constants` from the symbol `first` on, and all that follows from them.
    pub fn registers(&self, first: usize, constants: &[f64]) -> Vec<f64> {
        let mut registers = self.blank.clone();
        registers[first..][..constants.len()].copy_from_slice(constants);
        carry_out(&self.instructions[0], &mut registers);
        registers
    }

    /// Brings the registers up to date with the symbols that vary.
    #[inline(always)]
    pub fn run(&self, registers: &mut [f64]) {
        carry_out(&self.instructions[1], registers);
    }

    /// Adds a formula, and gives the register of its value. A root of a negative number counts as 0, since
    /// a step may pass the edge of a domain that the solution only touches.
    pub fn add(&mut self, formula: &Expression) -> usize {
        match formula.node() {
            Node::Number(value) => self.number(*value),
            Node::Symbol(symbol) => *symbol,
            Node::Negation(operand) => {
                let operands = [self.number(0.0), self.add(operand)];
                self.push("-", Operation::Subtract, operands)
            }
            Node::Sum(summands) => {
                summands[1..].iter().fold(self.add(&summands[0]), |sum, summand| {
                    let (name, operation, size) = match summand.node() {
                        Node::Negation(size) => ("-", Operation::Subtract, &**size),
                        _ => ("+", Operation::Add, summand),
                    };
                    let operands = [sum, self.add(size)];
                    self.push(name, operation, operands)
                })
            }
            Node::Product(factors) => self.product(factors),
            Node::Power(base, exponent) => {
                let base = self.add(base);
                if let Some(n) =
                    exponent.constant().filter(|n| n.fract() == 0.0 && n.abs() <= MOST_FACTORS)
                {
                    return self.whole_power(base, n as i32);
                }
                let power =
                    |a: f64, b: f64| if b.fract() == 0.0 { a.powf(b) } else { a.max(0.0).powf(b) };
                let operands = [base, self.add(exponent)];
                self.push("^", Operation::Call(power), operands)
            }
            Node::Call(function, arguments) => {
                let operands = [self.add(&arguments[0]), self.add(&arguments[arguments.len() - 1])];
                let value = if function.name == "sqrt" {
                    |a: f64, _| a.max(0.0).sqrt()
                } else {
                    function.value
                };
                self.push(function.name, Operation::Call(value), operands)
            }
            Node::Derivative(..) => self.number(f64::NAN),
        }
    }

    /// The constant factors are gathered, so that they cost one multiplication.
    fn product(&mut self, factors: &[(Operator, Expression)]) -> usize {
        let one = self.number(1.0);
        let mut all: Vec<_> =
            factors.iter().map(|(operator, factor)| (*operator, self.add(factor))).collect();
        all.sort_by_key(|&(operator, factor)| (self.varies[factor], operator == Operator::Over));
        all.into_iter().fold(one, |product, (operator, factor)| match operator {
            Operator::Times if product == one => factor,
            Operator::Times => self.push("*", Operation::Multiply, [product, factor]),
            Operator::Over => self.push("/", Operation::Divide, [product, factor]),
        })
    }

    fn whole_power(&mut self, base: usize, n: i32) -> usize {
        match n {
            0 => self.number(1.0),
            1 => base,
            ..0 => {
                let operands = [self.number(1.0), self.whole_power(base, -n)];
                self.push("/", Operation::Divide, operands)
            }
            _ => {
                let halves = [self.whole_power(base, n / 2), self.whole_power(base, n - n / 2)];
                self.push("*", Operation::Multiply, halves)
            }
        }
    }

    fn number(&mut self, value: f64) -> usize {
        self.register(("", [value.to_bits(); 2]), value, false)
    }

    fn push(&mut self, name: &'static str, operation: Operation, operands: [usize; 2]) -> usize {
        let (varies, next) =
            (operands.iter().any(|&operand| self.varies[operand]), self.blank.len());
        let out = self.register((name, operands.map(|operand| operand as u64)), 0.0, varies);
        self.instructions[usize::from(varies)].extend((out == next).then_some(Instruction {
            operation,
            operands,
            out,
        }));
        out
    }

    fn register(&mut self, key: (&'static str, [u64; 2]), value: f64, varies: bool) -> usize {
        *self.known.entry(key).or_insert_with(|| {
            self.blank.push(value);
            self.varies.push(varies);
            self.blank.len() - 1
        })
    }
}

#[inline(always)]
fn carry_out(instructions: &[Instruction], registers: &mut [f64]) {
    for &Instruction { operation, operands, out } in instructions {
        let (a, b) = (registers[operands[0]], registers[operands[1]]);
        registers[out] = match operation {
            Operation::Add => a + b,
            Operation::Subtract => a - b,
            Operation::Multiply => a * b,
            Operation::Divide => a / b,
            Operation::Call(function) => function(a, b),
        };
    }
}
