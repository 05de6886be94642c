//! The `shapegrad` command, run as users run it, and the study API behind it.

mod browser;
mod check;
mod export;
mod folder;
mod free_form;
mod grids;
mod manners;
mod measure;
mod optimize;
mod quick;
mod refusals;
mod report;
mod sweep;
mod write_back;
