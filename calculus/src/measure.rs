//! What is known of a value without walking it, and the fixed limits on its size.

/// The most digits in a number, so that no one operation holds a worker for long.
pub const MAX_DIGITS: usize = 1_000_000;

/// The most bytes that one value may take when written out. Sharing lets a small heap describe a far larger text, so
/// this is checked before a value is compared, printed or asked for.
pub const MAX_WEIGHT: u64 = 1 << 30;

/// The most items that a function or a comprehension puts in one collection, and the most numbers in a range that is
/// used as one.
pub const MAX_ITEMS: usize = 50_000_000;

/// The largest exponent in a number's text, and the most places that a number is rounded to. Without it, a few bytes
/// could ask for a million digits.
pub const MAX_EXPONENT: usize = 1000;

/// A value's weight, which is about its printed length, and whether it is plain data. Equal values measure the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Measure {
    weight: u32,
    is_data: bool,
}

impl Measure {
    pub const NOTHING: Self = Self { weight: 0, is_data: true };
    pub const NODE: Self = Self { weight: 4, is_data: true };
    pub const OPAQUE: Self = Self { weight: 8, is_data: false };

    #[inline]
    pub(crate) fn new(weight: u64, is_data: bool) -> Self {
        Self { weight: u32::try_from(weight).unwrap_or(u32::MAX), is_data }
    }

    #[inline]
    pub fn of_bytes(bytes: usize) -> Self {
        Self::NODE + Self { weight: u32::try_from(bytes).unwrap_or(u32::MAX), is_data: true }
    }

    #[inline]
    pub fn weight(self) -> u64 {
        self.weight.into()
    }

    /// Whether the value holds no port, process, menu or recording.
    #[inline]
    pub fn is_data(self) -> bool {
        self.is_data
    }

    /// Whether the value is so light that plain recursion over it is safe.
    #[inline]
    pub fn is_shallow(self) -> bool {
        self.weight < 512
    }
}

impl std::ops::Add for Measure {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self { weight: self.weight.saturating_add(other.weight), is_data: self.is_data && other.is_data }
    }
}
