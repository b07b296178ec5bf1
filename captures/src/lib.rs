//! Capture files to payloads: read, decode and reassemble.
