//! A simulated stepgate board and machine, decoded from its pins.
