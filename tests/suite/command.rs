//! External programs as environments.

use std::time::Duration;

use crate::common::*;

/// Runs an experiment on a Python simulator whose loop executes `body`, with the request in `r`.
fn simulate(body: &str, settings: &str) -> (Folder, Printed) {
    let folder = Folder::new();
    let header = "import json, os, subprocess, sys, time\nopen('pids', 'a').write(f'{os.getpid()}\\n')\nfor line in sys.stdin:\n    r = json.loads(line)\n";
    folder.write("sim one.py", format!("{header}    {body}\n"));
    let printed = folder.script(&format!(
        r#"let results = experiment(#{{
            environment: environment("command", #{{ program: ["python3", "sim one.py", "$(touch hacked)"], actions: ["a", "b"], contexts: [0, 1] }} + #{{ {settings} }}),
            policies: [policy("robos")], tau: 0, rounds: 6, runs: 3, initial_samples: 2 }});
        print(results.summary()); results.save("r.parquet"); results.report("r.html");"#
    ));
    (folder, printed)
}

/// Waits until the processes with these ids, one per line, have exited. A zombie counts as exited.
pub fn assert_ended(pids: &str) {
    let is_alive =
        |pid: &str| std::fs::read_to_string(format!("/proc/{pid}/stat")).is_ok_and(|stat| !stat.contains(") Z"));
    wait_until(|| !pids.lines().any(is_alive));
}

#[track_caller]
pub fn wait_until(mut is_done: impl FnMut() -> bool) {
    let waits = (0..60_000).take_while(|_| !is_done()).map(|_| std::thread::sleep(Duration::from_millis(1)));
    assert!(waits.count() < 60_000, "gave up waiting");
}

#[test]
fn each_run_uses_one_child_process_and_regrets_are_null() {
    let (folder, printed) = simulate(
        "print(json.dumps({'reward': float('nan') if r['round'] == 2 else r['context'] + 10 * (r['action'] == 'b')}))",
        "",
    );
    assert_contains(&printed.succeeds().out, &["observed reward", "failed evaluations"]);
    assert_eq!(folder.text("pids").lines().count(), 3);
    assert!(!folder.path("hacked").exists());
    let results = folder.results("results/r.parquet");
    let [observation, action, context, round] =
        ["observation", "action_index", "c_0", "round"].map(|name| results.numbers(name).unwrap());
    assert!((0..18).all(|row| if round[row] == 2.0 {
        observation[row].is_nan()
    } else {
        observation[row] == context[row] + 10.0 * action[row]
    }));
    assert_eq!(results.frame().column("cum_rs_regret").unwrap().null_count(), 18);
}

#[test]
fn a_simulator_can_supply_the_noise_free_reward() {
    let (folder, printed) = simulate(
        "print(json.dumps({'reward': -2 if r['noise_free'] else {True: r['seed'] % 7}[0 <= r['seed32'] < 2**31]}))",
        "noise_free: true",
    );
    printed.succeeds();
    assert_eq!(finals(&folder.results("results/r.parquet"), "cum_lenient_regret"), [12.0; 3]);
}

#[test]
fn a_failing_simulator_is_killed_and_the_error_quotes_its_stderr() {
    let grandchild = "open('pids', 'a').write(f\"{subprocess.Popen(['sleep', '600']).pid}\\n\")";
    for (body, settings, message) in [
        (format!("{grandchild}; time.sleep(600)"), "timeout: 3", "timed out"),
        ("sys.exit(3)".to_owned(), "", "exit status: 3"),
        ("print('hello')".to_owned(), "", "invalid reply \"hello\""),
        ("print('x' * 3000000)".to_owned(), "", "invalid reply"),
        ("print(json.dumps({'error': 'no licence'}))".to_owned(), "", "no licence"),
    ] {
        let (folder, printed) =
            simulate(&format!("print('noise ' * 50000, 'last words', file=sys.stderr); {body}"), settings);
        printed.fails_with(&[message, "last words", "round 0"]);
        assert_ended(&folder.text("pids"));
    }
    simulate("pass", "program: [\"no-such-program\"]").1.fails_with(&["cannot start", "no-such-program"]);
}

#[test]
fn with_restart_a_crash_a_timeout_and_a_garbled_reply_are_failed_evaluations() {
    let body = "{2: lambda: sys.exit('diverged'), 3: lambda: time.sleep(600), 5: lambda: print('hello')}\
                .get(r['round'] * (r['run'] == 1), lambda: print('{\"reward\": 1}'))()";
    let (folder, printed) = simulate(body, "restart: true, timeout: 3");
    assert_contains(&printed.succeeds().err, &["restarted after each of 3", "\"hello\""]);
    let observations = folder.results("results/r.parquet").numbers("observation").unwrap();
    let failed: Vec<usize> = (0..18).filter(|&row| observations[row].is_nan()).collect();
    assert_eq!(failed, [7, 8, 10]);
    assert_eq!(folder.text("pids").lines().count(), 6);
    simulate("sys.exit('no licence')", "restart: true").1.fails_with(&["first 8 evaluations", "no licence"]);
}

#[test]
fn a_program_that_exits_after_each_reply_is_started_again() {
    let (folder, printed) = simulate("print(json.dumps({'reward': r['round']})); time.sleep(0.01); break", "");
    printed.succeeds();
    let results = folder.results("results/r.parquet");
    assert_eq!(results.numbers("observation").unwrap(), results.numbers("round").unwrap());
}

#[test]
#[cfg(unix)]
fn the_simulators_children_do_not_survive_kill_9() {
    let grandchild = "open('pids', 'a').write(f\"{subprocess.Popen(['sleep', '600']).pid}\\n\")";
    let (folder, printed) = simulate(&format!("{grandchild}; os.kill(os.getppid(), 9); time.sleep(600)"), "");
    assert_eq!(printed.code, None);
    assert!(folder.text("pids").lines().count() >= 2);
    assert_ended(&folder.text("pids"));
}

#[test]
#[cfg(target_os = "linux")]
fn sighup_kills_the_simulators_children_unless_ignored_and_sigstop_causes_no_timeout() {
    let run = |prefix: &str, action: &str| {
        let folder = Folder::new();
        folder.write(
            "sim.sh",
            format!("sleep 600 & echo $! > pids; read -r request; {action}; echo '{{\"reward\": 1}}'"),
        );
        folder.write(
            "s.rhai",
            r#"experiment(#{ environment: environment("command", #{ program: ["sh", "sim.sh"], actions: [0], contexts: [0], timeout: 3 }),
                policies: "so", tau: 0, rounds: 1, runs: 1, initial_samples: 0 });"#,
        );
        let printed = folder.shell(&format!("env {prefix} robos-lab s.rhai"));
        assert_ended(&folder.text("pids"));
        printed
    };
    for signal in ["HUP", "QUIT"] {
        assert_contains(&run("--default-signal=HUP", &format!("kill -{signal} $PPID; wait")).err, &["Interrupted"]);
    }
    run("nohup", "kill -HUP $PPID; sleep 0.2").succeeds();
    run("", "sleep 0.2; kill -STOP $PPID; sleep 3.5; kill -CONT $PPID; sleep 0.2").succeeds();
}

#[test]
fn a_reused_process_serves_many_runs_and_exits_with_the_experiment() {
    let body = "print(json.dumps({'reward': r['seed'] % 7}))";
    let (folder, printed) = simulate(body, "reuse: true");
    printed.succeeds();
    let observations = |folder: &Folder| folder.results("results/r.parquet").numbers("observation").unwrap();
    assert_eq!(observations(&folder), observations(&simulate(body, "").0));

    let source = r#"let e = environment("command", #{ program: ["sh", "s.sh"], actions: [0], contexts: [0], reuse: true });
        experiment(#{ environment: e, policies: ["so", "wrbo"], tau: 0, rounds: 3 });"#;
    folder
        .write("test.rhai", source)
        .write("s.sh", "while read -r r; do echo '{\"reward\": 1}'; done; echo $$ >> ended");
    folder.run(&["test.rhai", "--threads", "1"]).succeeds();
    assert_eq!(folder.text("ended").lines().count(), 1);
}
