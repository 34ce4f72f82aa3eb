//! The page's elements. Users' text reaches the page only through `escape`.

use wsindy_model::{Diagnostics, Verdict};

/// Text as HTML that shows just that text.
pub(super) fn escape(text: &str) -> String {
    let escaped = |c: char| match c {
        '&' => "&amp;".into(),
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '"' => "&quot;".into(),
        '\'' => "&#39;".into(),
        c if c.is_control() => c.escape_default().to_string(),
        c => c.to_string(),
    };
    text.chars().map(escaped).collect()
}

pub(super) fn paragraph(class: &str, text: &str) -> String {
    format!("<p class=\"{class}\">{}</p>\n", escape(text))
}

pub(super) fn code(text: &str) -> String {
    format!("<code>{}</code>", escape(text))
}

/// The cells are HTML already.
pub(super) fn table<const N: usize>(
    head: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> String {
    let rows: String =
        rows.map(|cells| format!("<tr><td>{}</td></tr>\n", cells.join("</td><td>"))).collect();
    format!("<table>\n<tr><th>{}</th></tr>\n{rows}</table>\n", head.join("</th><th>"))
}

pub(super) fn verdict(Diagnostics { verdict, summary, .. }: &Diagnostics) -> String {
    let class = match verdict {
        Verdict::Good => "good",
        Verdict::Poor | Verdict::NoSignal => "poor",
        _ => "",
    };
    format!(
        "<p><span class=\"verdict {class}\">Verdict: {verdict}</span> {}</p>\n",
        escape(summary)
    )
}
