//! `robos-lab submit`.

use crate::common::*;

const SCRIPT: &str = r#"let environment = environment("command", #{ program: ["sh", "sim.sh"], actions: [0, 1, 2], contexts: [0, 1] });
experiment(#{ environment: environment, policies: ["robos"], tau: param("tau", 0), rounds: 6, runs: 6 })
    .with_column("note", param("note", "")).save("r.parquet");
"#;
/// The second task of an array hangs in its third round, until it is cancelled.
const SIMULATOR: &str = r#"while read -r request; do
    case "$SLURM_ARRAY_TASK_ID $request" in '2 '*'"round":3'*) touch hanging; sleep 600;; esac
    echo "${SLURM_ARRAY_TASK_ID:-assembly}" >> log
    seed=${request#*'"seed":'}
    echo "{\"reward\": $(( ${seed%%,*} % 100 ))}"
done
"#;
const FLAGS: [&str; 6] =
    ["--set", "note=it's $(touch hacked) `a` \"b\"\n#SBATCH -x", "--params", "my params.yaml", "--out", "my 100% out"];

/// Returns the working folder, and the result file of a local run for comparison.
fn prepare() -> (Folder, Vec<u8>) {
    let folder = Folder::new();
    folder.write("my study.rhai", SCRIPT).write("sim.sh", SIMULATOR).write("my params.yaml", "tau: 40");
    folder.run(&[&["my study.rhai"], &FLAGS[..]].concat()).succeeds();
    let local = folder.bytes("my 100% out/r.parquet");
    folder.shell("rm -r 'my 100% out' log").succeeds();
    (folder, local)
}

#[test]
fn batch_script_quotes_and_forwards_every_argument() {
    let (folder, local) = prepare();
    let batch =
        folder.run(&[&["submit", "my study.rhai", "--tasks", "3", "--dry-run"], &FLAGS[..]].concat()).succeeds().out;
    assert!(!folder.path("my 100% out").exists());
    folder
        .write("batch.sh", batch)
        .shell("here=$PWD; cd /; SLURM_ARRAY_TASK_ID=3 sh $here/batch.sh; sh $here/batch.sh")
        .succeeds();
    assert!(folder.bytes("my 100% out/r.parquet") == local);
    assert!(!folder.path("hacked").exists());
    assert_eq!(folder.text("log").lines().filter(|task| *task == "3").count(), 2 * 11);
    folder.run(&["submit", "my study.rhai", "--tasks", "3", "--dry-run", "--set", "tua=1"]).fails_with(&["`tau`"]);
    folder.run(&["submit", "my study.rhai", "--tasks", "3", "--dry-run", "--", "--array=1-9"]).fails_with(&["--tasks"]);
}

#[test]
fn thread_count_follows_slurm_cpus_per_task() {
    let folder = Folder::new();
    folder
        .write("sim.sh", "read -r request; ls /proc/$PPID/task | wc -l >&2")
        .write("s.rhai", SCRIPT.replace("runs: 6", "runs: 1"));
    let threads = |cpus: usize| {
        folder
            .shell(&format!("SLURM_CPUS_PER_TASK={cpus} robos-lab s.rhai"))
            .err
            .lines()
            .find_map(|line| line.parse::<i32>().ok())
            .unwrap()
    };
    // Up to three more threads handle the child process, and may not have started yet.
    assert!((threads(21) - threads(1) - 20).abs() <= 3);
}

#[test]
#[ignore = "needs a running Slurm: use .ci/with-slurm"]
fn a_job_array_with_a_cancelled_task_matches_a_local_run() {
    let (folder, local) = prepare();
    let out = folder
        .run(&[&["submit", "my study.rhai", "--tasks", "3"], &FLAGS[..], &["--", "--time=5"]].concat())
        .succeeds()
        .out;
    let array = out.split_whitespace().nth(3).unwrap();
    crate::command::wait_until(|| folder.path("hanging").exists());
    folder
        .shell(&format!("scancel {array}_2; timeout 300 sh -c 'while squeue -h | grep -q .; do sleep 0.5; done'"))
        .succeeds();
    assert!(folder.bytes("my 100% out/r.parquet") == local);
    assert!(!folder.path("hacked").exists());
    // Every evaluation ran once, and the assembly job completed the cancelled task's work.
    let log = folder.text("log");
    let count = |task: &str| log.lines().filter(|line| *line == task).count();
    assert_eq!(count("1"), 22, "{log}");
    assert_eq!(count("3"), 22, "{log}");
    assert!(count("2") > 0, "{log}");
    assert!(count("assembly") > 0, "{log}");
    assert_eq!(log.lines().count(), 66, "{log}");
}

#[test]
fn assembly_job_depends_on_the_array_regardless_of_sbatch_options() {
    let folder = Folder::new();
    folder
        .write("s.rhai", SCRIPT)
        .write("bin/sbatch", "#!/bin/sh\necho \"$* [$SBATCH_ARRAY_INX]\" >> calls; echo '77;b'");
    folder
        .shell("chmod +x bin/sbatch; PATH=$PWD/bin:$PATH SBATCH_ARRAY_INX=1-9 robos-lab submit s.rhai --tasks 2 -- --quiet -M a,b --chdir=/")
        .succeeds();
    let calls = folder.text("calls");
    assert!(!calls.contains("--quiet"), "{calls}");
    assert_eq!(calls.matches("--output=/").count(), 2, "{calls}");
    assert!(calls.ends_with("--dependency=afterany:77 --clusters=b []\n"), "{calls}");
}

#[test]
#[ignore = "needs a running Slurm, the Python package and submitit: use .ci/with-slurm"]
fn submitit_runs_each_trial_of_a_study_as_a_job() {
    let script = r#"import os, robos_lab as rl, submitit
def function(x):
    assert x != 2, "diverged"
    return {"y": x, "job": int(os.environ["SLURM_JOB_ID"])}
study = rl.Study(actions={"x": [1, 2, 3]}, goals={"y": {"prefer": "high"}})
study.optimize(function, n_trials=3, n_jobs=3, executor=submitit.AutoExecutor("logs", cluster="slurm"))
print({trial["x"]: trial["y"] for trial in sorted(study.trials, key=lambda trial: trial["x"])})
print(len({trial["job"] for trial in study.trials if "job" in trial}))
"#;
    let printed = Folder::new().write("run.py", script).shell("python3 run.py").succeeds();
    // submitit prints warnings first, because this Slurm keeps no accounts.
    assert!(printed.out.ends_with("{1: 1, 2: 'failed', 3: 3}\n2\n"), "{}", printed.out);
    assert_contains(&printed.err, &["diverged"]);
}
