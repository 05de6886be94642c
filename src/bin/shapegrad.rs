//! The `shapegrad` command.

fn main() -> std::process::ExitCode {
    shapegrad::cli::run(std::env::args_os()).into()
}
