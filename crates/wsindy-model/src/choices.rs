//! Text for enums that users choose by name.

/// Implements `Display` and `FromStr` for an enum from the names of its variants, and lists the
/// names as `NAMES`.
#[macro_export]
macro_rules! named_choices {
    ($choice:ident: $($variant:ident = $name:literal),+) => {
        impl $choice {
            /// The name of each choice.
            pub const NAMES: &'static [&'static str] = &[$($name),+];
        }

        impl std::fmt::Display for $choice {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(match self {
                    $(Self::$variant => $name),+
                })
            }
        }

        impl std::str::FromStr for $choice {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                match text {
                    $($name => Ok(Self::$variant),)+
                    _ => Err($crate::Error::input(
                        format!("{text:?} is not a choice"),
                        format!("Give one of {}", Self::NAMES.join(", ")),
                    )),
                }
            }
        }
    };
}
