//! The integration tests, in one binary so that they are linked once.

mod browser;
mod builtins;
mod cases;
mod command_line;
mod contract;
mod domains;
mod embedding;
mod examples;
mod files;
mod generator;
mod graphs;
mod inspection;
mod limits;
mod messages;
mod native;
mod reference;
mod released;
mod snapshots;
mod support;
mod testing;
mod top_level;
mod traces;
mod tutorial;
mod values;
