//! The integration tests, in one binary so that they are linked once.

mod browser;
mod cases;
mod command_line;
mod contract;
mod embedding;
mod examples;
mod generator;
mod graphs;
mod inspection;
mod messages;
mod native;
mod reference;
mod snapshots;
mod support;
mod testing;
mod top_level;
mod traces;
mod tutorial;
