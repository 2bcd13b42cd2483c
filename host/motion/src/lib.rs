//! Machine commands to stepgate segment tables.
