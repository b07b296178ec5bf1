//! What fwm firmware and the emulated network processor agree on.
