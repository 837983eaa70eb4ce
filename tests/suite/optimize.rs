//! `robos-lab optimize`.

use std::collections::BTreeSet;
use std::process::Stdio;
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use robos_lab::{Json, json};

use crate::command::{assert_ended, wait_until};
use crate::common::*;

const BOWL: &str = "actions: { x: { from: 0, to: 1 }, y: { from: 0, to: 1 } }\ngoals: { loss: { prefer: low } }";
const BOWL_REPLY: &str = "reply(loss=(x - 0.3) ** 2 + (y - 0.6) ** 2)";
/// Results that are only noise, so that no verdict comes before the budget.
const NOISE_REPLY: &str = "reply(loss=random.Random(r['seed']).gauss(0, 1))";

/// A study whose simulator executes `body` for each request `r`, with each parameter and context as a variable.
fn lab(settings: &str, body: &str) -> Folder {
    let folder = Folder::new();
    let study =
        format!("observations: trials.csv\nsimulator: {{ program: [python3, sim.py], timeout: 5 }}\n{settings}");
    folder.write("study.yaml", study);
    set_simulator(&folder, body);
    folder
}

fn set_simulator(folder: &Folder, body: &str) {
    let header = "import json, math, os, random, subprocess, sys, time
def log(name, text):
    with open(name, 'a') as file: file.write(f'{text}\\n')
def reply(**results): print(json.dumps(results))
log('pids', os.getpid())
for line in sys.stdin:
    log('requests', line.strip())
    r = json.loads(line)
    globals().update(r['action'], **r['context'])";
    folder.write("sim.py", format!("{header}\n    {}\n", body.replace('\n', "\n    ")));
}

fn optimize(folder: &Folder, flags: &str) -> Printed {
    folder.run(&["optimize", "study.yaml"].into_iter().chain(flags.split(' ')).collect::<Vec<_>>())
}

fn advice(printed: Printed) -> Json {
    serde_json::from_str(&printed.succeeds().out).unwrap()
}

fn rows(folder: &Folder) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(folder.path("trials.csv")).unwrap_or_default();
    text.lines().skip(1).map(|line| line.split(',').map(str::to_owned).collect()).collect()
}

fn requests(folder: &Folder) -> Vec<Json> {
    folder.text("requests").lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn it_ends_at_the_verdict_with_the_advice_that_suggest_gives_for_the_sheet() {
    for jobs in [1, 4] {
        let folder = lab(BOWL, BOWL_REPLY);
        let found = advice(optimize(&folder, &format!("--trials 80 --jobs {jobs} --json")));
        assert_eq!(found["verdict"]["state"], "done");
        assert_eq!(found, folder.advice(&[]));
        assert_close(number(&found["best"]["action"]["x"]), 0.3, 0.05);
        assert_close(number(&found["best"]["action"]["y"]), 0.6, 0.05);
        assert!(rows(&folder).len() < 80);
        assert_eq!(rows(&folder).len(), requests(&folder).len());
        assert_eq!(folder.text("pids").lines().count(), jobs);
        assert_ended(&folder.text("pids"));

        optimize(&folder, "--trials 80").succeeds();
        assert_eq!(rows(&folder).len(), requests(&folder).len());
    }
}

#[test]
fn one_job_runs_the_trials_of_suggest_however_often_it_is_stopped() {
    let (whole, parts) = (lab(BOWL, NOISE_REPLY), lab(BOWL, NOISE_REPLY));
    assert_contains(&optimize(&whole, "--trials 12").succeeds().err, &["11/12 trials, 0 failed; recommended: x = "]);
    for budget in [3, 9, 10, 11, 12] {
        let next = parts.advice(&[])["next"]["action"].clone();
        let before = rows(&parts).len();
        assert_contains(&optimize(&parts, &format!("--trials {budget}")).succeeds().err, &["budget"]);
        assert_eq!(requests(&parts)[before]["action"], next);
    }
    assert_eq!(whole.text("trials.csv"), parts.text("trials.csv"));
    assert_eq!(rows(&whole).len(), 12);
}

#[test]
fn a_slow_evaluation_does_not_hold_up_the_other_workers() {
    let body =
        format!("while r['round'] == 1 and len(open('requests').readlines()) < 15: time.sleep(0.01)\n{NOISE_REPLY}");
    let folder = lab(BOWL, &body);
    folder.edit("study.yaml", "timeout: 5", "timeout: 60");
    optimize(&folder, "--trials 15 --jobs 3").succeeds();
    let rows = rows(&folder);
    assert_eq!(rows.iter().map(|row| &row[..2]).collect::<BTreeSet<_>>().len(), 15);
    assert!(rows.iter().position(|row| row[..2] == ["0.5", "0.5"]).unwrap() >= 12);
}

#[test]
fn crashes_timeouts_and_garbled_replies_are_failed_trials() {
    let body = format!(
        "if r['round'] == 1: sys.exit('diverged')
elif r['round'] == 3: time.sleep(600)
elif r['round'] == 5: print('hello')
elif r['round'] == 7: reply(loss=math.nan)
elif r['round'] == 9: reply(error='no mesh')
elif r['round'] == 11: reply(loss='high')
else: {NOISE_REPLY}"
    );
    let folder = lab(BOWL, &body);
    let printed = optimize(&folder, "--trials 12").succeeds();
    assert_contains(&printed.err, &["diverged", "timed out", "\"hello\"", "no mesh", "12/12 trials, 6 failed"]);
    assert_eq!(rows(&folder).iter().map(|row| row[2] == "failed").collect::<Vec<_>>(), [true, false].repeat(6));
    assert_eq!(folder.text("pids").lines().count(), 6);
    assert_ended(&folder.text("pids"));
}

#[test]
fn a_simulator_that_never_works_stops_the_run_and_leaves_no_rows() {
    for (body, flags, shown) in [
        ("import missing_package", "--trials 60 --jobs 3", "ModuleNotFoundError"),
        ("import missing_package", "--trials 2", "ModuleNotFoundError"),
        ("reply(los=1)", "--trials 60", "give a number for `loss`"),
    ] {
        let folder = lab(BOWL, body);
        optimize(&folder, flags).fails_with(&["not recorded", shown]);
        assert!(requests(&folder).len() <= 10);
        assert!(!folder.path("trials.csv").exists());
    }
}

#[test]
fn a_simulator_that_stops_working_does_not_use_up_the_budget() {
    let folder = lab(BOWL, &format!("if r['round'] > 6: sys.exit('licence expired')\n{NOISE_REPLY}"));
    optimize(&folder, "--trials 60").fails_with(&["8 failed evaluations in a row", "recorded as failed", "licence"]);
    assert_eq!(rows(&folder).len(), 14);
    // With results on the sheet, the few crashes that end a budget are ordinary failures.
    optimize(&folder, "--trials 16").succeeds();
    assert_eq!(rows(&folder).len(), 16);
}

#[test]
fn reported_failures_and_diverged_results_do_not_stop_the_run() {
    let folder = lab(BOWL, "reply(loss=None if r['round'] <= 10 else 1e300 if r['round'] == 11 else x)");
    optimize(&folder, "--trials 13").succeeds();
    assert_eq!(rows(&folder).iter().filter(|row| row[2] == "failed").count(), 11);
    assert_eq!(rows(&folder).len(), 13);
}

#[test]
fn a_second_line_after_a_reply_stops_the_run_before_any_row_is_stored() {
    for (second, quoted) in [("reply(loss=2)", "loss"), ("print('done')", "\"done\"")] {
        let folder = lab(BOWL, &format!("reply(loss=1); {second}"));
        optimize(&folder, "--trials 9 --jobs 2").fails_with(&["unexpected line", quoted]);
        assert!(rows(&folder).is_empty());
    }
}

#[test]
fn quick_crashes_do_not_stop_a_run_whose_slow_evaluation_succeeds() {
    let body = format!(
        "if 1 < r['round'] < 10: log('crashes', 1); sys.exit(1)
while not os.path.exists('crashes') or len(open('crashes').readlines()) < 8: time.sleep(0.01)
time.sleep(0.5 * (r['round'] == 1))
{NOISE_REPLY}"
    );
    let folder = lab(BOWL, &body);
    folder.edit("study.yaml", "timeout: 5", "timeout: 60");
    optimize(&folder, "--trials 12 --jobs 2").succeeds();
    assert_eq!(rows(&folder).iter().filter(|row| row[2] == "failed").count(), 8);
    assert_eq!(rows(&folder).len(), 12);
}

#[test]
fn killed_at_20_random_moments_it_keeps_each_result_once_and_leaves_no_process() {
    // A worker gets its next request only after its last result is stored, which the simulator checks.
    let body = "if 'last' in globals() and f',{last}\\n' not in open('trials.csv').read(): log('lost', last)
solver = subprocess.Popen(['sleep', '600']); log('pids', solver.pid)
time.sleep(random.uniform(0.02, 0.2)); solver.kill(); solver.wait()
last = random.randrange(10**12); log('replies', last); reply(loss=last)";
    let (folder, mut random) = (lab(BOWL, body), ChaCha8Rng::seed_from_u64(1));
    let mut earlier = Vec::new();
    for kill in 0..20 {
        let mut command = folder.command(&["optimize", "study.yaml", "--trials", "1000", "--jobs", "4"]);
        let mut process = command.stderr(Stdio::null()).spawn().unwrap();
        wait_until(|| folder.path("pids").exists());
        std::thread::sleep(Duration::from_secs_f64(random.random_range(0.0..0.4)));
        folder.shell(&format!("kill -{} {}", ["KILL", "KILL", "INT"][kill % 3], process.id())).succeeds();
        assert!(!process.wait().unwrap().success());
        assert_ended(&folder.text("pids"));
        std::fs::remove_file(folder.path("pids")).unwrap();
        assert!(rows(&folder).starts_with(&earlier));
        earlier = rows(&folder);
    }
    optimize(&folder, &format!("--trials {} --jobs 4", earlier.len() + 4)).succeeds();
    let (rows, replies) = (rows(&folder), folder.text("replies"));
    assert_eq!(rows.len(), earlier.len() + 4);
    assert_eq!(rows.iter().map(|row| &row[2]).collect::<BTreeSet<_>>().len(), rows.len());
    assert!(rows.iter().all(|row| replies.lines().any(|reply| reply == row[2])));
    assert!(!folder.path("lost").exists());
}

#[test]
fn contexts_and_offsets_are_chosen_and_may_lie_between_the_listed_values() {
    let settings = "actions: { heat: { from: 20, to: 90, step: 10, tolerance: 3 } }
contexts: { day: [dry, wet] }
goals: { gloss: { prefer: high } }";
    let peak_and_plateau = "100 * math.exp(-((heat - 30) / 3) ** 2) + 80 * math.exp(-((heat - 70) / 20) ** 2)";
    let folder = lab(settings, &format!("reply(gloss={peak_and_plateau} - 10 * (day == 'wet'))"));
    let found = advice(optimize(&folder, "--trials 40 --jobs 2 --json"));
    let requests = requests(&folder);
    assert!(requests.iter().any(|own| own["context"] == json!({ "day": "wet" })));
    assert!(requests.iter().any(|own| own["context"] == json!({ "day": "dry" })));
    // Only trials between the listed values can show how narrow the peak at 30 is.
    assert!(requests.iter().any(|own| number(&own["action"]["heat"]) % 10.0 != 0.0));
    assert_eq!(found["best"]["action"]["heat"], 70);
    assert_eq!(requests.iter().map(|own| own["seed"].as_u64()).collect::<BTreeSet<_>>().len(), requests.len());
}

#[test]
fn a_simulator_can_report_its_context_noise_and_further_numbers() {
    let settings = "actions: { x: [1, 2, 3, 4, 5, 6] }\ncontexts: { day: [dry, wet] }\nchoose_contexts: false
goals: { y: { prefer: high, noise: error_bar }, ok: { at_least: 0.5 }, cost: { formula: '2 * x', at_most: 20 } }";
    let folder = lab(settings, "reply(y=x + 0.5, ok=x > 1, day='wet', error_bar=0.25, seconds=7, x=99, note='a')");
    optimize(&folder, "--trials 3").succeeds();
    assert!(folder.text("trials.csv").starts_with("x,day,y,ok,error_bar,seconds\n3,wet,3.5,true,0.25,7\n"));
    assert_eq!(requests(&folder)[0]["context"], json!({}));
    set_simulator(&folder, "reply(y=1, ok=True)");
    optimize(&folder, "--trials 20").fails_with(&["report the context `day`"]);
}

#[test]
fn rows_follow_the_notation_and_filter_of_the_sheet_and_other_pending_rows_stay() {
    let folder = lab(&format!("{BOWL}\nwhere: {{ site: A }}"), "reply(loss=0.25, seconds=7)");
    let sheet = "site;loss;y;x;note\r\nB;1,5;0,1;0,1;old\r\nA;;0,5;0,5;in the lab\r\n";
    folder.write("trials.csv", sheet);
    optimize(&folder, "--trials 2").succeeds();
    let text = folder.text("trials.csv");
    let added: Vec<&str> = text.strip_prefix(sheet).unwrap().split_terminator("\r\n").collect();
    assert_eq!(added.len(), 2);
    assert!(added.iter().all(|row| row.starts_with("A;0,25;0,") && !row.contains("0,5;0,5")));
}

#[test]
fn results_failures_and_limits_mix_in_a_sheet_with_decimal_commas() {
    let folder = lab(
        "actions: { x: [1, 2, 3, 4, 5, 6] }\ngoals: { y: { prefer: low } }",
        "reply(y=[2.5, None, '<0.1', 3.5][r['round'] - 2])",
    );
    folder.write("trials.csv", "x;y\n1;1,5\n");
    optimize(&folder, "--trials 5").succeeds();
    let text = folder.text("trials.csv");
    assert_eq!(text.lines().map(|line| &line[2..]).collect::<Vec<_>>(), ["y", "1,5", "2,5", "failed", "<0,1", "3,5"]);
}

#[test]
fn a_result_that_the_study_refuses_is_kept_and_stops_the_run() {
    let folder = lab(&BOWL.replace("prefer: low", "prefer: low, range: [0, 1]"), "reply(loss=50)");
    optimize(&folder, "--trials 20").fails_with(&["trials.csv, line 2", "widen `range`"]);
    assert_eq!(rows(&folder), [["0.5", "0.5", "50"]]);
}

#[test]
fn a_filter_that_hides_new_trials_stops_the_run() {
    let folder = lab(&format!("{BOWL}\nwhere: {{ x: {{ from: 0.6 }} }}"), BOWL_REPLY);
    optimize(&folder, "--trials 5").fails_with(&["`where` filters out a new trial"]);
    assert_eq!(rows(&folder).len(), 1);
}

#[test]
fn results_that_cannot_be_saved_are_kept_and_finally_printed() {
    let body = "if r['round'] == 2: os.rename('trials.csv', 'moved'); os.mkdir('trials.csv')
reply(loss=r['round'] + 0.25)";
    optimize(&lab(BOWL, body), "--trials 5").fails_with(&["not in the sheet", "\"loss\":2.25"]);
}

#[test]
fn what_cannot_work_is_refused_before_any_evaluation() {
    let cases = [
        ("simulator: { program: [python3, sim.py], timeout: 5 }", "", "add a line such as `simulator:"),
        ("python3,", "no-such-program,", "cannot start `no-such-program"),
        ("[python3, sim.py]", "python3 sim.py", "study.yaml:2"),
        ("trials.csv", "trials.xlsx", "save it as CSV"),
        ("trials.csv", "sim.py/trials.csv", "sim.py/trials.csv"),
        ("goals:", "where: { site: [A, B] }\ngoals:", "`site`"),
        ("goals:", "contexts: { c: [0, 1] }\nreference: empirical\ngoals:", "`choose_contexts` is false"),
    ];
    for (old, new, message) in cases {
        let folder = lab(BOWL, BOWL_REPLY);
        optimize(folder.edit("study.yaml", old, new), "--trials 5").fails_with(&[message]);
        assert!(!folder.path("requests").exists());
    }
    let folder = lab(BOWL, BOWL_REPLY);
    optimize(&folder, "--trials 5 --report r.docx").fails_with(&["r.docx"]);
    folder.write("inputs.csv", "a").edit("study.yaml", "sim.py", "sim.py, inputs.csv");
    folder.run(&["suggest", "study.yaml", "--ranking", "inputs.csv"]).fails_with(&["is an input"]);
    assert!(!folder.path("requests").exists());
}

#[test]
#[cfg(unix)]
fn a_second_optimisation_of_the_same_study_is_refused() {
    let body = format!(
        "log('second', subprocess.run(['{PROGRAM}', 'optimize', 'study.yaml', '--trials', '1'], capture_output=True).stderr)\n{BOWL_REPLY}"
    );
    let folder = lab(BOWL, &body);
    optimize(&folder, "--trials 1").succeeds();
    assert_contains(&folder.text("second"), &["already optimising"]);
}

#[test]
fn a_narrow_peak_is_not_done_before_a_trial_on_each_side() {
    let settings = "actions: { heat: { from: 20, to: 90, step: 10, tolerance: 3 } }\ncontexts: { day: [dry, wet] }
goals: { gloss: { prefer: high } }";
    let folder = lab(
        settings,
        "reply(gloss=100 * math.exp(-((heat - 30) / 3) ** 2) + 80 * math.exp(-((heat - 70) / 20) ** 2) - 10 * (day == 'wet'))",
    );
    let gloss =
        |heat: f64| 100.0 * (-((heat - 30.0) / 3.0).powi(2)).exp() + 80.0 * (-((heat - 70.0) / 20.0).powi(2)).exp();
    let heats = [20.0, 30.0, 40.0, 50.0, 60.0, 65.0, 70.0, 75.0, 80.0, 90.0];
    let rows = heats.map(|heat| format!("{heat},dry,{}\n{heat},wet,{}\n", gloss(heat), gloss(heat) - 10.0));
    folder.write("trials.csv", format!("heat,day,gloss\n{}", rows.concat()));
    let before = folder.advice(&[]);
    assert_eq!(before["best"]["action"]["heat"], 30);
    assert_contains(&before["verdict"]["text"].to_string(), &["Confirm", "both sides of each tolerance"]);
    let after = advice(optimize(&folder, "--trials 60 --json"));
    assert_eq!(after["best"]["action"]["heat"], 70);
    assert_eq!(after["verdict"]["state"], "done");
}

#[test]
fn repeated_rows_are_suspect_only_without_a_simulator() {
    let settings = "actions: { x: [1, 2, 3, 4] }\ngoals: { y: { prefer: high } }";
    let sheet = format!("x,y\n{}", "1,2.5\n2,3.5\n3,4\n4,3\n".repeat(2));
    let warnings = |folder: &Folder| folder.advice(&[])["warnings"].to_string();
    assert_contains(&warnings(&with_sheet(settings, &sheet)), &["repeated_rows"]);
    assert!(!warnings(lab(settings, "reply(y=x)").write("trials.csv", sheet)).contains("repeated_rows"));
}
