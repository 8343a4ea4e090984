//! The `tieline` command.

mod app;

fn main() -> std::process::ExitCode {
    app::cli::run()
}
