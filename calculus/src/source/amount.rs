//! The amounts that limits are given in.

/// A whole number, perhaps with K, M or G for thousands, millions or billions.
pub fn amount(text: &str) -> Result<u64, &'static str> {
    let text = text.replace('_', "").to_uppercase();
    let digits = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let unit = match &text[digits.len()..] {
        "" => Some(1),
        "K" | "KB" => Some(1_000),
        "M" | "MB" => Some(1_000_000),
        "G" | "GB" => Some(1_000_000_000),
        _ => None,
    };
    unit.and_then(|unit| digits.parse::<u64>().ok()?.checked_mul(unit))
        .ok_or("give a whole number, such as 5000, 64K, 500M or 2G")
}
