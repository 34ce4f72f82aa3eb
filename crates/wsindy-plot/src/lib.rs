//! Figures in SVG, PNG and PDF. Nothing here touches a file, and all text is drawn as text.
//!
//! ```
//! use wsindy_plot::{Chart, Figure, Scale, Series};
//!
//! let error = Series::line([(10.0, 0.1), (1000.0, 0.01)]).markers().label("σ = 0.1");
//! let chart = Chart::new(Scale::log("m"), Scale::log("error")).series(error);
//! assert!(Figure::new([chart]).to_svg().contains("σ = 0.1"));
//! ```

mod figure;

pub use figure::{Chart, Color, Dash, Figure, HeatMap, Marker, Scale, Series};
