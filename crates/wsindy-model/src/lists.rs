//! Lists such as `S=762, I=I0` and `a; b`, in which backticks keep any name a name.

/// The parts between the commas, semicolons and line ends that stand outside brackets and backticks.
pub fn items(text: &str) -> impl Iterator<Item = &str> {
    let (mut depth, mut quoted, mut escaped) = (0, false, false);
    let splits = move |c: char| {
        match c {
            _ if escaped => escaped = false,
            '\\' if quoted => escaped = true,
            '`' => quoted = !quoted,
            '(' if !quoted => depth += 1,
            ')' if !quoted => depth -= 1,
            _ => {}
        }
        matches!(c, ',' | ';' | '\n') && depth <= 0 && !quoted
    };
    text.split(splits).map(str::trim).filter(|item| !item.is_empty())
}

/// The name and the value of `NAME=VALUE`.
pub fn assignment(text: &str) -> Option<(String, &str)> {
    let (quoted, rest) = unquoted(text).unwrap_or((String::new(), text));
    let (plain, value) = rest.split_once('=')?;
    Some((quoted + plain.trim_end(), value.trim()))
}

/// `NAME=VALUE`, as [`assignment`] reads it back whatever the name.
pub fn assigned(name: &str, value: &str) -> String {
    format!("{}={value}", crate::expression::spelled(name))
}

/// The variable on an equation's left side, and that side as it is written.
pub fn left_side(equation: &str) -> Option<(String, &str)> {
    let (quoted, rest) = unquoted(equation.trim_start()).unwrap_or((String::new(), equation));
    let end = rest.find('=')?;
    let (plain, _) = rest[..end].trim().rsplit_once('_')?;
    Some((quoted + plain, &equation[..equation.len() - rest.len() + end]))
}

/// The name in backticks that a text starts with, and what follows it.
fn unquoted(text: &str) -> Option<(String, &str)> {
    let (mut name, mut rest) = (String::new(), text.strip_prefix('`')?.chars());
    loop {
        name.push(match rest.next()? {
            '`' => return Some((name, rest.as_str())),
            '\\' => match rest.as_str().strip_prefix("u{").and_then(|code| code.split_once('}')) {
                Some((code, after)) => {
                    rest = after.chars();
                    char::from_u32(u32::from_str_radix(code, 16).ok()?)?
                }
                None => rest.next()?,
            },
            c => c,
        });
    }
}
