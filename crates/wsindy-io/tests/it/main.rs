//! Tests of the public interface. Files that other programs write are tested in the top-level tests/.

mod damage;
mod matlab;
mod writing;
