//! The `tieline` command.

fn main() -> std::process::ExitCode {
    tieline::app::cli::run(std::env::args_os()).into()
}
