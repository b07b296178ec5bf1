//! Readers for Snort and Suricata rules, ClamAV signatures and plain lists.
