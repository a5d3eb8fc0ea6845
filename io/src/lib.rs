//! Reads scans and meshes from files, and writes them.

#![forbid(unsafe_code)]
