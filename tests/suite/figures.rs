//! Reports and plots.

use robos_lab::{Environment, Episode, Plugin, Registry, Result, Round, Run, Space, Trial, json};

use crate::common::*;

const MARKUP_IN_LABELS: &str = r#"let label = "<b>&\"ε</text></pre><script>";
    let results = experiment(#{
        environment: environment("function", #{ actions: [label, "b"], contexts: [0, 1], reward: |x, c| if x == "b" { c } else { nan } }),
        policies: [policy("robos", #{ label: label }), policy("random")], tau: |t| t % 3 - 0.5, rounds: 12, runs: 3,
    }).with_column(label, label);
    results.report("r.html");
    for column in ["score", "observation", "true_fragility"] { results.plot(column, column + ".svg", #{ x: "round" }); }"#;

#[test]
fn labels_are_escaped_and_non_finite_values_are_plotted() {
    let folder = Folder::new();
    folder.script(MARKUP_IN_LABELS).succeeds();
    for name in ["r.html", "score.svg", "observation.svg", "true_fragility.svg"] {
        let text = folder.text(&format!("results/{name}"));
        assert_contains(&text, &["&lt;b&gt;&amp;&quot;ε"]);
        assert!(!text.contains("<b>"), "{name}");
        assert!(!text.contains("<script"), "{name}");
        assert!(!text.contains("NaN"), "{name}");
    }
    assert_contains(&folder.text("results/true_fragility.svg"), &["infinite"]);
}

/// The points of each line drawn with this attribute.
fn lines(svg: &str, attribute: &str) -> Vec<Vec<(f64, f64)>> {
    let point = |pair: &str| pair.split_once(',').map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap())).unwrap();
    let lines = svg.lines().filter(|line| line.starts_with("<polyline") && line.contains(attribute));
    lines
        .map(|line| {
            line.split("points=\"").nth(1).unwrap().split('"').next().unwrap().split_whitespace().map(point).collect()
        })
        .collect()
}

#[test]
fn a_sweep_is_plotted_against_its_column_and_aligns_with_the_axis_ticks() {
    let folder = Folder::new();
    let source = r#"concat([1, 2, 5].map(|size| experiment(#{ environment: "synthetic", policies: ["so", "wrbo"], tau: 10 * size, rounds: 2, runs: 2 })
        .with_column("size", size))).plot("tau", "p.svg");"#;
    folder.script(source).succeeds();
    let svg = folder.text("results/p.svg");
    assert_contains(&svg, &[">size<", ">mean tau<", "stroke-dasharray"]);
    let curve = lines(&svg, "stroke-width=\"1.8\"").pop().unwrap();
    for ((x, y), (size, tau)) in curve.into_iter().zip([("1", "10"), ("2", "20"), ("5", "50")]) {
        let position = |label: &str, axis: &str| {
            let tag = svg.split(&format!(">{label}</text>")).next().unwrap().rsplit('<').next().unwrap();
            tag.split(&format!(" {axis}=\"")).nth(1).unwrap().split('"').next().unwrap().parse::<f64>().unwrap()
        };
        assert_close(x, position(size, "x"), 0.2);
        // The text baseline lies a third of the font size below the tick.
        assert_close(y, position(tau, "y") - 4.2, 0.2);
    }
}

struct Flat(Space);

impl Environment for Flat {
    fn actions(&self) -> &Space {
        &self.0
    }

    fn contexts(&self) -> &Space {
        &self.0
    }

    fn start(&self, _: &Run) -> Result<Box<dyn Episode + '_>> {
        Ok(Box::new(Self(self.0.clone())))
    }
}

impl Episode for Flat {
    fn distributions(&mut self, _: &mut Round) -> Result<()> {
        Ok(())
    }

    fn evaluate(&mut self, trial: &Trial) -> Result<f64> {
        Ok(trial.noise)
    }
}

#[test]
fn a_notice_is_recorded_outside_the_settings_and_shown_once_as_text() {
    let (folder, mut registry) = (Folder::new(), Registry::builtin());
    let plugin = Plugin::new("flat", "only noise").notice("<b>Toy</b> only");
    registry.add_environment(plugin, |_| Ok(Box::new(Flat(Space::new(&["level"], [[0.0], [1.0]])?)))).unwrap();
    let settings = json!({ "environment": "flat", "policies": ["so"], "rounds": 3, "runs": 2 });
    let results = registry.experiment(&settings).unwrap();
    let experiment = &results.metadata()["experiments"][0];
    assert_eq!(experiment["notice"], "<b>Toy</b> only");
    // Journals are keyed by a digest of the settings.
    assert!(!experiment["settings"].to_string().contains("Toy"));

    // The program does not know this plugin, so the notice must come from the file.
    results.save(folder.path("r.parquet")).unwrap();
    let source = r#"concat([1, 2].map(|step| load_results("r.parquet").with_column("step", step))).report("r.html");"#;
    folder.script(source).succeeds();
    assert_eq!(folder.text("results/r.html").matches("&lt;b&gt;Toy&lt;/b&gt; only").count(), 1);
}

#[test]
fn paired_differences_use_a_student_t_interval() {
    let (folder, results) =
        (Folder::new(), run(&synthetic(json!({ "policies": ["robos", "wrbo"], "runs": 5, "rounds": 200 }))));
    results.report(folder.path("r.html")).unwrap();
    let regrets = finals(&results, "cum_lenient_regret");
    let gaps: Vec<f64> = (0..5).map(|run| regrets[5 + run] - regrets[run]).collect();
    let (centre, margin) = (mean(&gaps), 2.776445 * standard_error(&gaps));
    assert!((1.0..10.0).contains(&margin));
    assert_contains(
        &folder.text("r.html"),
        &[&format!("{centre:.1} [{:.1},\u{a0}{:.1}]\u{a0}*", centre - margin, centre + margin)],
    );
}

#[test]
fn the_main_report_is_small_complete_and_self_contained() {
    let folder = Folder::new();
    folder.run(&[&project("scripts/drift_decay.rhai")]).succeeds();
    let html = folder.text("results/drift_decay.html");
    assert!(html.len() < 1_000_000);
    assert!(!html.contains("http"));
    assert!(!html.contains("src="));
    assert_contains(
        &html,
        &[
            "cumulative RS regret",
            "cumulative expected reward",
            "Actions over time",
            "reference and actual",
            "Calibration",
            "medical advice",
        ],
    );
    std::fs::remove_file(folder.path("results/drift_decay.html")).unwrap();
    folder.run(&["report", "results/drift_decay.parquet"]).succeeds();
    assert!(html == folder.text("results/drift_decay.html"));
}

#[test]
#[ignore = "needs Chromium"]
fn the_report_fits_desktop_and_phone_widths_in_a_browser() {
    let folder = Folder::new();
    folder.script(MARKUP_IN_LABELS).succeeds();
    folder.run(&[&project("scripts/drift_decay.rhai")]).succeeds();
    // Use iframes, because a headless window cannot be made as narrow as a phone.
    let frames = ["r", "drift_decay"].map(|name| {
        [1200, 360].map(|width| format!("<iframe src='results/{name}.html' width={width}></iframe>")).concat()
    });
    let probe = "onload = () => document.body.textContent = [...document.querySelectorAll('iframe')].map(({ contentDocument: page }) => {
        const root = page.documentElement, figures = [...page.querySelectorAll('figure > svg')].map(svg => svg.getBoundingClientRect());
        page.querySelectorAll('details').forEach(fold => fold.open = true);
        const whole = [...page.querySelectorAll('.scroll, pre')].every(part => part.scrollWidth <= part.clientWidth);
        const fits = whole && root.scrollWidth <= root.clientWidth && figures.length > 5 && figures.every(box => box.width > 280 && box.height > 100);
        return fits && !page.querySelector('b, script') ? 'sound' : 'broken';
    }).join()";
    folder.write("probe.html", format!("{}<script>{probe}</script>", frames.concat()));
    let browser = "chromium --headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update \
        --disable-sync --allow-file-access-from-files --user-data-dir=profile $([ $(id -u) != 0 ] || echo --no-sandbox) --dump-dom probe.html";
    assert_contains(&folder.shell(browser).succeeds().out, &["<body>sound,sound,sound,sound</body>"]);
}

const EIGHT_POLICIES: &str = r##"let labels = ["a", "b", "c", "d", "ε", "f", "g", "h"];
    let r = experiment(#{ environment: "synthetic", policies: labels.map(|label| policy("random", #{ label: label })), tau: 0.6, rounds: 4, runs: 2 });"##;

#[test]
fn a_png_has_the_requested_size_colours_and_greek_letters() {
    let folder = Folder::new();
    let plot = |title: &str, name: &str| {
        format!(
            r##"r.plot("observation", "{name}", #{{ title: "{title}", width: 300, height: 250, y_limits: [0, 0.5], colours: #{{ a: "#123456" }} }});"##
        )
    };
    let printed = folder
        .script(&[EIGHT_POLICIES, &plot("τ", "a.png"), &plot("κ", "b.png"), &plot("字", "c.pdf")].concat())
        .succeeds();
    let [tau, kappa] =
        ["results/a.png", "results/b.png"].map(|name| tiny_skia::Pixmap::decode_png(&folder.bytes(name)).unwrap());
    assert_eq!((tau.width(), tau.height()), (938, 781));
    assert!(tau != kappa);
    // 300 pixels per inch is 11,811 pixels per metre.
    assert!(folder.bytes("results/a.png").windows(13).any(|chunk| chunk == b"pHYs\0\0\x2e\x23\0\0\x2e\x23\x01"));
    assert!(tau.pixels().iter().any(|pixel| [pixel.red(), pixel.green(), pixel.blue()] == [0x12, 0x34, 0x56]));
    assert_eq!(printed.err.matches("lacks \"字\"").count(), printed.err.matches("warning").count());
    assert!(folder.bytes("results/c.pdf").starts_with(b"%PDF"));
    assert!(printed.err.contains("c.pdf lacks"));
    for (options, message) in
        [("y_limits: [1, 0]", "lower limit"), ("colours: #{ z: \"#000\" }", "unknown curve"), ("width: 5", "160")]
    {
        folder.script(&format!(r#"{EIGHT_POLICIES} r.plot("tau", "p.png", #{{ {options} }});"#)).fails_with(&[message]);
    }
}

#[test]
#[ignore = "needs Poppler"]
fn pdf_text_can_be_extracted() {
    let folder = Folder::new();
    folder
        .script(&format!(r#"{EIGHT_POLICIES} r.plot("observation", "p.pdf", #{{ title: "Lücke (τ ≥ 0.6)" }});"#))
        .succeeds();
    let read = folder.shell("pdftotext results/p.pdf -").succeeds();
    assert_contains(&read.out, &["Lücke (τ ≥ 0.6)", "observation", "ε"]);
    assert_eq!(read.err, "");
}

#[test]
fn a_policy_keeps_its_colour_after_filtering_and_has_a_marker_at_every_point() {
    let folder = Folder::new();
    folder
        .script(&format!(
            r#"{EIGHT_POLICIES} r.plot("tau", "all.svg"); r.filter("policy", ["ε", "h"]).plot("tau", "two.svg");"#
        ))
        .succeeds();
    let colours = |name: &str| {
        let svg = folder.text(name);
        let lines = svg.lines().filter(|line| line.contains("stroke-width=\"1.8\""));
        lines.map(|line| line.split("stroke=\"").nth(1).unwrap()[..7].to_owned()).collect::<Vec<_>>()
    };
    let (all, two) = (colours("results/all.svg"), colours("results/two.svg"));
    assert_eq!([&all[4], &all[7]], [&two[0], &two[1]]);
    for colour in &all[..8] {
        assert_eq!(
            folder.text("results/all.svg").matches(&format!("<polygon fill=\"{colour}\" points")).count(),
            1 + 4
        );
    }
}

#[test]
fn a_report_opens_with_the_main_result_the_threshold_and_both_regrets() {
    let folder = Folder::new();
    let out = folder.run(&[&project("scripts/drift_decay.rhai")]).succeeds().out;
    let html = folder.text("results/drift_decay.html");
    let regret = mean(&finals(&folder.results("results/drift_decay.parquet"), "cum_lenient_regret")[..50]);
    let finding = format!("RoBOS had the lowest lenient regret: {regret:.1}");
    let parts = [&finding, "6 policies", "50 runs of 200 rounds", "(dose)", "τ, which was -10"];
    assert_contains(html.split("<h2>").next().unwrap(), &parts);
    assert_contains(html.split("<details>").next().unwrap(), &["(RS) regret", "RoBOS only"]);
    assert!(html.contains(">carbs</text>"));
    assert!(!html.contains("x_dose"));
    assert_contains(&out, &["shortfall from τ = -10", "RS regret discounts"]);
}

#[test]
fn a_long_sweep_is_shown_as_lines_or_a_heat_map_with_collapsed_tables() {
    let html = |policies: &str| {
        let folder = Folder::new();
        let sweep = format!(
            r#"concat(linspace(0.1, 0.7, 7).map(|level| experiment(#{{ environment: "synthetic", policies: {policies}, tau: level, rounds: 3, runs: 2 }})
                .with_column("level", level))).report("r.html");"#
        );
        folder.script(&sweep).succeeds();
        folder.text("results/r.html")
    };
    let few = html(r#"["so", "wrbo"]"#);
    assert_contains(
        &few,
        &[
            "lenient regret by level",
            "7 settings of level",
            "<details><summary>Every setting</summary>\n<h3>level = 0.1",
        ],
    );
    assert!(!few.contains("regret: level = 0.2"));
    assert_contains(&html(r#"["so"]"#), &["The settings are not comparable, because τ varies"]);
    assert_contains(
        &html(r#"linspace(1, 9, 9).map(|n| policy("random", #{ label: `p${n}` }))"#),
        &["rank by lenient regret", ">p9.0<"],
    );
}

#[test]
fn ties_and_insignificant_differences_are_not_reported_as_wins() {
    let folder = Folder::new();
    let source = r#"let run = |tau, second| experiment(#{ environment: "synthetic", policies: ["so", second], tau: tau, rounds: 30, runs: 6 });
        run.call(-5, "wrbo").report("tie.html");
        concat([-5, 0.4, 0.6].map(|tau| run.call(tau, "random").with_column("level", tau))).report("sweep.html");
        let title = "one two three four five six seven eight nine ten";
        run.call(-5, "wrbo").plot("lenient_regret", "p.svg", #{ log_y: true, title: title, width: 200, legend: false });"#;
    folder.script(source).succeeds();
    assert_contains(&folder.text("results/tie.html"), &["so and wrbo tied for the lowest lenient regret: 0."]);
    assert_contains(
        &folder.text("results/sweep.html"),
        &["Of its 3 settings, it was significantly better than every other policy in"],
    );
    assert!(!folder.text("results/sweep.html").contains("other policy in 3"));
    let plot = folder.text("results/p.svg");
    assert!(plot.contains("values of 0 or less"));
    assert!(plot.contains("ten<"));
    assert!(!plot.contains('…'));
    assert!(!plot.contains("wrbo"));
}
