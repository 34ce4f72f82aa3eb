//! Colours that stay distinct in print and for colour-blind readers.

/// Okabe and Ito's palette, less its yellow.
const CATEGORIES: [u32; 7] = [0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x000000];
/// Neighbours in a smooth colour map are too alike to tell seven curves apart.
const LEVELS: [u32; 7] = [0x332288, 0x0072b2, 0x56b4e9, 0x009e73, 0xe69f00, 0xd55e00, 0x882255];

/// An sRGB colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Color(pub(super) [u8; 3]);

impl Color {
    /// Black.
    pub const BLACK: Self = Self::hex(0x000000);
    /// A middle grey, for guides and raw data.
    pub const GRAY: Self = Self::hex(0x8a8a8a);
    /// White.
    pub const WHITE: Self = Self::hex(0xffffff);

    /// The colour `0xRRGGBB`.
    pub const fn hex(rgb: u32) -> Self {
        Self([(rgb >> 16) as u8, (rgb >> 8) as u8, rgb as u8])
    }

    /// The colour of category `index`. They repeat after seven.
    pub fn category(index: usize) -> Self {
        Self::hex(CATEGORIES[index % CATEGORIES.len()])
    }

    /// The colour of level `index` among `count` ordered levels, from cold to hot.
    pub fn level(index: usize, count: usize) -> Self {
        let last = LEVELS.len() - 1;
        let position = (last * index) as f64 / count.saturating_sub(1).max(1) as f64;
        let below = (position as usize).min(last - 1);
        let (Self(low), Self(high)) = (Self::hex(LEVELS[below]), Self::hex(LEVELS[below + 1]));
        let share = position - below as f64;
        let mix = |i: usize| (1.0 - share) * f64::from(low[i]) + share * f64::from(high[i]);
        Self([0, 1, 2].map(|i| mix(i).round() as u8))
    }
}
