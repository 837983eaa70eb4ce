//! Where Rhai would mislead someone who writes mathematics.

use crate::common::*;

#[test]
fn a_negated_power_and_a_decimal_log_keep_their_meaning_and_get_one_warning_a_line() {
    let traps = ["-(x - 1) ** 2 + -x ** 2", "-a[0].abs() ** 2", "-2.0 ** 2", "log(max(x, 1))", "x.log()"];
    let sound = [
        "-(x ** 2) - x ** 2",
        "(-x) ** 2 + (-2) ** 2 + x -2 ** 2",
        "log(x, 10.0) + x.log(2.0) + ln(x)",
        "#{ log: 1 }.log",
    ];
    let lines: String = traps.iter().chain(&sound).map(|line| format!("print({line});\n")).collect();
    let printed = Folder::new().script(&format!("let x = 3.0; let a = [x];\n{lines}")).succeeds();
    let warned: Vec<&str> =
        printed.err.lines().filter_map(|line| line.strip_prefix("warning: test.rhai:")?.get(..1)).collect();
    assert!(printed.out.starts_with("13.0") && warned == ["2", "3", "4", "5", "6"], "{}", printed.err);
}
