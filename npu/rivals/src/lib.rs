//! Published multi-pattern matchers behind the fwm-core interface.
