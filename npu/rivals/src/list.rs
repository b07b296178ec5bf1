//! The one list of all algorithms.

/// Calls the macro `$callback` once, with every algorithm as `"name" => Type, "summary";`.
///
/// `Type` is a [`Matcher`](fwm_core::Matcher) at the root of this crate, so firmware can link
/// one algorithm and no other.
///
/// ```
/// macro_rules! names {
///     ($($name:literal => $matcher:ident, $summary:literal;)*) => {
///         [$(<fwm_rivals::$matcher as fwm_core::Matcher>::NAME),*]
///     };
/// }
/// assert_eq!(fwm_rivals::for_each_algorithm!(names), fwm_rivals::Algorithm::NAMES);
/// ```
#[macro_export]
macro_rules! for_each_algorithm {
    ($callback:ident) => {
        $callback! {
            "fwm-b2" => FwmB2, "The thesis's FWM, with blocks of 2 bytes";
            "fwm-b3" => FwmB3, "The thesis's FWM, with blocks of 3 bytes";
            "fwm-b2-lookahead" => FwmB2Lookahead, "The thesis's FWM, with blocks of 2 bytes and look-ahead";
            "fwm-b3-lookahead" => FwmB3Lookahead, "The thesis's FWM, with blocks of 3 bytes and look-ahead";
        }
    };
}
