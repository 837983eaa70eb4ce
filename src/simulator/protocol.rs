//! The simulator protocol: one line of JSON for each request, and one for each reply.

use serde_json::{Value as Json, json};

use crate::engine::{Value, short_seed};
use crate::error::{Error, Result, bail};
use crate::input::Record;

pub struct Request<'a> {
    pub action: Json,
    pub context: Json,
    /// `None` asks for the result without noise.
    pub seed: Option<u64>,
    pub policy: Option<&'a str>,
    pub run: usize,
    pub round: usize,
}

impl Request<'_> {
    pub(super) fn line(&self) -> String {
        let request = json!({
            "action": self.action,
            "context": self.context,
            "noise_free": self.seed.is_none(),
            "seed": self.seed.unwrap_or(0),
            "seed32": self.seed.map_or(0, short_seed),
            "policy": self.policy,
            "run": self.run,
            "round": self.round,
        });
        request.to_string()
    }
}

pub struct Reply {
    /// The start of the line, for error messages.
    quoted: String,
    json: Json,
}

impl Reply {
    /// Fails if the reply is `{"error": text}`.
    pub(super) fn parse(line: &[u8]) -> Result<Self> {
        let text = String::from_utf8_lossy(line);
        let text = text.trim_start_matches('\u{feff}').trim();
        // Python's `json` module writes non-finite numbers as these tokens, which are not valid JSON.
        let lenient =
            || ["-Infinity", "Infinity", "NaN"].iter().fold(text.to_owned(), |text, word| text.replace(word, "null"));
        let json: Json = serde_json::from_str(text).or_else(|_| serde_json::from_str(&lenient())).unwrap_or_default();
        let is_error = |error: &&Json| !error.is_null() && **error != false && **error != "";
        if let Some(error) = json.get("error").map(unwrap_singleton).filter(is_error) {
            bail!("reported an error: {}", Value::from(error).label());
        }
        Ok(Self { quoted: text.chars().take(200).collect(), json })
    }

    /// NaN stands for null, which marks a failed evaluation.
    pub fn number(&self, name: &str) -> Result<f64> {
        match self.json.get(name).map(unwrap_singleton) {
            Some(Json::Null) => Ok(f64::NAN),
            Some(Json::Number(number)) => Ok(number.as_f64().unwrap_or(f64::NAN)),
            _ => Err(self.invalid(&format!("reply with {{{name:?}: number}}"))),
        }
    }

    /// The entries of the reply, which has none unless it is an object.
    pub fn cells(&self) -> Record {
        let entries = self.json.as_object().into_iter().flatten();
        entries.map(|(name, value)| (name.clone(), unwrap_singleton(value).into())).collect()
    }

    pub fn invalid(&self, remedy: &str) -> Error {
        Error::new(format!(
            "sent the invalid reply {:?}; {remedy}, and print anything else to standard error",
            self.quoted
        ))
    }
}

/// Unwraps an array of length 1, which is how R serialises a scalar.
fn unwrap_singleton(value: &Json) -> &Json {
    match value.as_array().map(Vec::as_slice) {
        Some([only]) => only,
        _ => value,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::{Random, Stream};

    fn read_reply(line: &[u8], name: &str) -> Result<f64> {
        Reply::parse(line)?.number(name)
    }

    #[test]
    fn a_corrupted_reply_is_rejected_or_parsed_exactly() {
        let mut random = Random::new(1, 0, Stream::Noise);
        let mut accepted = 0;
        for _ in 0..20_000 {
            let mut line = br#"{"reward": -12.5, "note": "ok"}"#.to_vec();
            for _ in 0..1 + random.index(3) {
                let at = random.index(line.len());
                line[at] = random.index(256) as u8;
            }
            line.truncate(line.len() - random.index(2) * random.index(line.len()));
            if let Ok(reward) = read_reply(&line, "reward") {
                let text = String::from_utf8_lossy(&line).into_owned();
                let written = text.split([':', ',']).nth(1).unwrap().trim().parse::<f64>().unwrap();
                assert_eq!(reward, written, "{text}");
                accepted += 1;
            }
        }
        assert!(accepted > 100);
    }

    #[test]
    fn singleton_arrays_from_r_and_empty_errors_are_accepted() {
        for line in [r#"{"reward": [0.54], "error": [false]}"#, r#"{"reward": 0.54, "error": ""}"#] {
            assert_eq!(read_reply(line.as_bytes(), "reward").unwrap(), 0.54);
        }
        for line in [r#"{"reward": [0.54, 1]}"#, r#"{"reward": 0.54, "error": true}"#] {
            assert!(read_reply(line.as_bytes(), "reward").is_err());
        }
    }

    #[test]
    fn pythons_nan_is_a_failed_evaluation() {
        for line in [r#"{"reward": NaN}"#, r#"{"reward": -Infinity}"#, "{\"reward\": null}\r\n"] {
            assert!(read_reply(line.as_bytes(), "reward").unwrap().is_nan());
        }
    }
}
