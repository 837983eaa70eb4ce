//! The `robos-lab` program.

fn main() -> std::process::ExitCode {
    robos_lab::main(robos_lab::Registry::builtin())
}
