//! The `shapegrad` command, run as users run it, and the study API behind it.

mod check;
mod folder;
mod measure;
mod optimize;
mod quick;
mod refusals;
