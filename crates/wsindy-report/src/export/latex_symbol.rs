//! A name as LaTeX that pdfLaTeX sets, with none of it read as a command.

/// Each letter and its command. A name may also spell the command, as `theta` does.
const GREEK: &str = "α alpha β beta γ gamma δ delta ε epsilon ζ zeta η eta θ theta ι iota κ kappa \
    λ lambda μ mu ν nu ξ xi π pi ρ rho σ sigma τ tau υ upsilon φ phi χ chi ψ psi ω omega Γ Gamma \
    Δ Delta Θ Theta Λ Lambda Ξ Xi Π Pi Σ Sigma Υ Upsilon Φ Phi Ψ Psi Ω Omega ς varsigma ϑ vartheta \
    ϖ varpi ϱ varrho ϕ phi ϵ epsilon \u{b5} mu \u{2126} Omega \u{2206} Delta";

const SIGNS: &str = "∂ partial ∇ nabla ∞ infty ℓ ell ℏ hbar × times · cdot ± pm ≤ leq ≥ geq \
    ≈ approx → rightarrow √ surd ⊥ perp ∥ parallel ⟨ langle ⟩ rangle";

/// Characters, and the plain ones that they stand for.
type Table = (&'static str, &'static str);

/// Greek letters that LaTeX has no command for, because they look like Latin ones.
const LIKE_LATIN: Table = ("ΑΒΕΖΗΙΚΜΝΟΡΤΧο−", "ABEZHIKMNOPTXo-");
const LOWERED: Table = ("₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ₐₑₒₓₕₖₗₘₙₚₛₜᵢⱼᵣᵤᵥ", "0123456789+-=()aeoxhklmnpstijruv");
const RAISED: Table = ("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ⁿⁱ′", "0123456789+-=()ni'");

/// Signs that would make a formula of a name.
const OPERATORS: &str = "+-−*/^=×·±";

/// A symbol for each name. No two look alike, and none looks like another with a subscript, which
/// would be its derivative.
pub(super) fn symbols(names: &[&str]) -> Vec<String> {
    let look = |latex: &str| latex.replace("\\text{", "\\text").replace(['{', '}', ' '], "");
    let usual: Vec<_> = names.iter().map(|name| symbol(name)).collect();
    let looks: Vec<_> = usual.iter().map(|latex| look(latex)).collect();
    let is_derivative = |own: &String| {
        let split = own.split_once('_');
        split.is_some_and(|(base, script)| {
            looks.iter().any(|other| other == base) && script.starts_with(char::is_alphabetic)
        })
    };
    let mut all: Vec<String> = Vec::new();
    for ((name, usual), own) in names.iter().zip(usual).zip(&looks) {
        let has_twin = looks.iter().filter(|other| *other == own).count() > 1;
        // `x1` and `x_1` then stand as they are typed.
        let mut latex = if has_twin && name.is_ascii() { compound(name) } else { usual };
        let is_formula = name.starts_with(|c: char| c.is_ascii_digit())
            || name.contains(|c| OPERATORS.contains(c));
        if is_formula || is_derivative(own) {
            latex = format!("{{[{latex}]}}");
        }
        while all.iter().any(|earlier| look(earlier) == look(&latex)) {
            latex = format!("{{[{latex}]}}");
        }
        all.push(latex);
    }
    all
}

/// A letter or a Greek name with any number as its subscript; anything else as upright text, with
/// its Greek letters, signs and scripts as mathematics.
fn symbol(name: &str) -> String {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let (number, stem) =
        (&name[stem.len()..], stem.strip_suffix('_').filter(|_| stem != name).unwrap_or(stem));
    let letter = match pairs(GREEK).find(|&(letter, word)| stem == letter || stem == word) {
        Some((_, word)) => format!("\\{word}"),
        None if is_letter(stem) => stem.into(),
        None => return compound(name),
    };
    if number.is_empty() { letter } else { format!("{letter}_{{{number}}}") }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Text,
    Command,
    Lowered,
    Raised,
}

fn classified(c: char) -> (Kind, String) {
    let plain = |(from, to): Table| from.chars().zip(to.chars()).find(|pair| pair.0 == c);
    if let Some((_, word)) = pairs(GREEK).chain(pairs(SIGNS)).find(|pair| pair.0.starts_with(c)) {
        (Kind::Command, format!("\\{word} "))
    } else if let Some((_, c)) = plain(LOWERED) {
        (Kind::Lowered, c.into())
    } else if let Some((_, c)) = plain(RAISED) {
        (Kind::Raised, if c == '\'' { "\\prime ".into() } else { c.into() })
    } else {
        (Kind::Text, escaped(plain(LIKE_LATIN).map_or(c, |pair| pair.1)))
    }
}

fn compound(name: &str) -> String {
    let characters: Vec<_> = name.chars().map(classified).collect();
    let runs: Vec<_> = characters.chunk_by(|a, b| a.0 == b.0).collect();
    let mut out = String::new();
    for (i, run) in runs.iter().enumerate() {
        let text: String = run.iter().map(|(_, text)| text.as_str()).collect();
        // A script needs a base, and no base takes two of a kind.
        let base = if i == 0 || i > 1 && runs[i - 2][0].0 == run[0].0 { "{}" } else { "" };
        out += &match run[0].0 {
            Kind::Text if !is_letter(&text) => format!("\\text{{{text}}}"),
            Kind::Text | Kind::Command => text,
            Kind::Lowered => format!("{base}_{{{text}}}"),
            Kind::Raised => format!("{base}^{{{text}}}"),
        };
    }
    // The braces let a power or a subscript follow.
    if runs.len() == 1 && runs[0][0].0 == Kind::Text {
        out
    } else {
        format!("{{{}}}", out.trim_end())
    }
}

fn pairs(table: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut words = table.split_whitespace();
    std::iter::from_fn(move || words.next().zip(words.next()))
}

fn is_letter(text: &str) -> bool {
    text.len() == 1 && text.chars().all(|c| c.is_ascii_alphabetic())
}

fn escaped(c: char) -> String {
    match c {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{c}"),
        '\\' => "\\textbackslash{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '<' => "\\textless{}".into(),
        '>' => "\\textgreater{}".into(),
        '|' => "\\textbar{}".into(),
        c if c.is_control() || c.is_whitespace() => " ".into(),
        c => c.into(),
    }
}
