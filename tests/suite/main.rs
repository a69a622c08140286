//! The integration tests, in one binary so that they are linked once.

mod cases;
mod command_line;
mod contract;
mod embedding;
mod examples;
mod generator;
mod graphs;
mod messages;
mod reference;
mod snapshots;
mod support;
mod top_level;
