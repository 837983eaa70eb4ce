//! Keeps the JSON Schema of study files in step with the reader. tests/python/test_schema.py compares their types.

use std::collections::BTreeSet;

use robos_lab::{Json, json};

use crate::common::*;

fn schema() -> Json {
    serde_json::from_str(&Folder::new().run(&["schema"]).succeeds().out).unwrap()
}

/// The keys of the object, or the words of the list, at this JSON pointer.
fn declared(schema: &Json, pointer: &str) -> BTreeSet<String> {
    match schema.pointer(pointer) {
        Some(Json::Object(properties)) => properties.keys().cloned().collect(),
        Some(Json::Array(words)) => words.iter().map(|word| word.as_str().unwrap().to_owned()).collect(),
        _ => panic!("the schema has nothing at {pointer}"),
    }
}

/// The alternatives that the reader lists when it rejects a study with these settings.
fn accepted(settings: &Json) -> BTreeSet<String> {
    let mut study = json!({
        "trials": [], "actions": { "x": [1, 2] }, "contexts": { "c": [1, 2] }, "goals": { "y": { "at_least": 1 } },
    });
    study.as_object_mut().unwrap().extend(settings.as_object().unwrap().clone());
    let error = Folder::new().write("study.yaml", study.to_string()).run(&["suggest", "study.yaml"]).err;
    let (_, list) = error.lines().next().and_then(|line| line.split_once("choose from: ")).expect(&error);
    list.split(", ").map(str::to_owned).collect()
}

#[test]
fn the_schema_has_the_keys_and_words_that_the_reader_accepts() {
    let (schema, unknown) = (schema(), json!({ "?": 1 }));
    let goal = |goal: Json| json!({ "goals": { "y": goal } });
    let action = |parameter: Json| json!({ "actions": { "x": parameter } });
    let distribution = "/definitions/distribution/anyOf/2/properties";
    let cases = [
        ("/properties", vec![unknown.clone()]),
        ("/properties/simulator/properties", vec![json!({ "simulator": unknown })]),
        ("/properties/outliers/enum", vec![json!({ "outliers": "?" })]),
        (
            "/definitions/filter/properties",
            vec![json!({ "where": { "x": unknown } }), json!({ "where": { "x": { "from": 1, "?": 1 } } })],
        ),
        ("/definitions/parameter/properties", vec![action(unknown.clone()), action(json!({ "table": "", "?": 1 }))]),
        ("/definitions/parameter/properties/scale/enum", vec![action(json!({ "scale": "?" }))]),
        ("/definitions/goal/properties", vec![goal(unknown.clone())]),
        ("/definitions/goal/properties/prefer/enum", vec![goal(json!({ "prefer": "?" }))]),
        ("/definitions/transform/enum", vec![goal(json!({ "at_least": 1, "transform": "?" }))]),
        (&format!("{distribution}/normal/properties"), vec![json!({ "reference": { "normal": unknown } })]),
        (&format!("{distribution}/empirical/properties"), vec![json!({ "reference": { "empirical": unknown } })]),
        ("/definitions/model/properties", vec![json!({ "model": unknown })]),
        ("/definitions/model/properties/beta/anyOf/2/properties", vec![json!({ "model": { "beta": unknown } })]),
        ("/definitions/model/properties/transform/enum", vec![json!({ "model": { "transform": "?" } })]),
        ("/definitions/kernel/enum", vec![json!({ "model": { "kernel": "?" } })]),
        ("/definitions/distance/anyOf/1/properties", vec![json!({ "distance": unknown })]),
        ("/definitions/distance_name/enum", vec![json!({ "distance": "?" })]),
        (
            "/definitions/policy/properties/exploration/enum",
            vec![json!({ "policy": { "name": "so", "exploration": "?" } })],
        ),
        (
            "/definitions/policy/properties/reference/enum",
            vec![json!({ "policy": { "name": "so", "reference": "?" } })],
        ),
    ];
    for (pointer, studies) in cases {
        assert_eq!(declared(&schema, pointer), studies.iter().flat_map(accepted).collect(), "{pointer}");
    }
}

#[test]
fn the_schema_has_every_policy_and_policy_setting_that_a_study_can_use() {
    let schema = schema();
    let mut policies = accepted(&json!({ "policy": "?" }));
    // YAML cannot hold a closure.
    policies.remove("function");
    assert_eq!(declared(&schema, "/definitions/policy_name/examples"), policies);

    let settings_of = |name: &String| accepted(&json!({ "policy": { "name": name, "?": 1 } }));
    let mut settings: BTreeSet<String> = policies.iter().flat_map(settings_of).chain(["name".to_owned()]).collect();
    // A study does not know the true shift.
    settings.remove("radius_scale");
    assert_eq!(declared(&schema, "/definitions/policy/properties"), settings);
}

#[test]
fn init_points_the_example_study_at_the_schema() {
    let folder = Folder::new();
    folder.run(&["init", "."]).succeeds();
    let study = folder.text("scripts/dose_study.yaml");
    let path = study.lines().next().unwrap().strip_prefix("# yaml-language-server: $schema=").unwrap();
    assert_eq!(serde_json::from_str::<Json>(&folder.text(&format!("scripts/{path}"))).unwrap(), schema());
}

#[test]
#[ignore = "needs the packages in tests/requirements.txt"]
fn the_test_studies_are_valid() {
    let folder = Folder::new();
    folder.write("schema.json", schema().to_string()).write(
        "validate.py",
        "import json, pathlib, sys, jsonschema, yaml\n\
         schema = json.load(open('schema.json'))\n\
         for path in pathlib.Path(sys.argv[1]).rglob('*.yaml'):\n    \
             print(path)\n    \
             jsonschema.validate(yaml.safe_load(path.read_text()), schema)\n",
    );
    let validated = folder.shell(&format!("python3 validate.py '{}'", project("tests/data"))).succeeds().out;
    assert!(validated.lines().count() > 20, "{validated}");
}
