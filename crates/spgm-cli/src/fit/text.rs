//! Lists in messages.

use std::fmt::Display;

/// The first dozen, with commas, and how many more there are.
pub fn listed(items: impl IntoIterator<Item = impl Display>) -> String {
    const SHOWN: usize = 12;
    let mut items = items.into_iter();
    // A name comes from a file, which must not drive the terminal.
    let shown: Vec<String> = items
        .by_ref()
        .take(SHOWN)
        .map(|item| item.to_string().replace(char::is_control, "\u{fffd}"))
        .collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
