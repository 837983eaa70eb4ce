//! LaTeX and Markdown tables. Special characters are escaped, so cells are never interpreted as markup.

use unicode_normalization::UnicodeNormalization;

/// The characters that LaTeX's text mode cannot typeset, each followed by its math-mode command.
const SYMBOLS: &str = "α alpha β beta γ gamma δ delta ε varepsilon ϵ epsilon ζ zeta η eta θ theta ι iota κ kappa \
    λ lambda μ mu ν nu ξ xi π pi ρ rho σ sigma τ tau υ upsilon φ varphi χ chi ψ psi ω omega Γ Gamma Δ Delta Θ Theta \
    Λ Lambda Ξ Xi Π Pi Σ Sigma Φ Phi Ψ Psi Ω Omega ± pm × times ≤ leq ≥ geq ≠ neq ≈ approx ∞ infty → to √ surd \
    ∆ Delta µ mu ϕ phi ϑ vartheta ς varsigma ∑ Sigma ∏ Pi ∂ partial ∇ nabla ∈ in ∝ propto ∼ sim ≡ equiv ∓ mp \
    ← leftarrow ↔ leftrightarrow ⇌ rightleftharpoons ↑ uparrow ↓ downarrow ≪ ll ≫ gg ⋅ cdot ∙ cdot ∗ ast ℓ ell ′ prime";
const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ⁿⁱ";
const SUBSCRIPTS: &str = "₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ₐₑₒₓₕₖₗₘₙₚₛₜᵢⱼᵣᵤᵥ";
/// The characters beyond ASCII that pdfLaTeX sets without any package, apart from letters with an accent.
const PLAIN: &str = "°§©®·÷¼½¾¡¿£¥€ßæÆœŒøØłŁ–—‘’“”…‰†•™";
/// Sets any other character if the engine or the preamble knows it, and otherwise shows its code point.
const FALLBACK: &str = "\\providecommand{\\robosunicode}[2]{\\ifdefined\\Umathchar#1\\else\\ifcsname u8:\\detokenize{#1}\\endcsname\
    {\\def\\robosbasic{OT1}\\edef\\robosown{\\encodingdefault}\\ifx\\robosown\\robosbasic\\fontencoding{T1}\\selectfont\\fi#1}\
    \\else[U+#2]\\fi\\fi}%\n";

#[derive(Debug, Clone)]
pub struct Table {
    /// The first row is the header.
    pub rows: Vec<Vec<String>>,
    /// The number of leading columns that are left-aligned.
    pub left: usize,
    /// Notes for the caption.
    pub notes: Vec<String>,
}

impl Table {
    /// A `tabular` for the `booktabs` package, with the notes as comments.
    pub fn latex(&self) -> String {
        let line =
            |row: &Vec<String>| row.iter().map(|cell| latex_text(cell)).collect::<Vec<_>>().join(" & ") + " \\\\\n";
        let Some((header, body)) = self.rows.split_first() else { return String::new() };
        let columns: String = (0..header.len()).map(|column| if column < self.left { 'l' } else { 'r' }).collect();
        let (header, body) = (line(header), body.iter().map(line).collect::<String>());
        let notes: String = self.notes.iter().map(|note| format!("% {}\n", latex_text(note))).collect();
        let fallback = if header.contains("\\robosunicode") || body.contains("\\robosunicode") { FALLBACK } else { "" };
        format!(
            "{notes}{fallback}\\begin{{tabular}}{{{columns}}}\n\\toprule\n{header}\\midrule\n{body}\
             \\bottomrule\n\\end{{tabular}}\n"
        )
    }

    pub fn markdown(&self) -> String {
        let line = |row: &Vec<String>| {
            format!("| {} |\n", row.iter().map(|cell| markdown_text(cell)).collect::<Vec<_>>().join(" | "))
        };
        let Some((header, body)) = self.rows.split_first() else { return String::new() };
        let rule: String = (0..header.len()).map(|column| if column < self.left { "---|" } else { "--:|" }).collect();
        let notes: String = self.notes.iter().map(|note| format!("\n{}\n", markdown_text(note))).collect();
        format!("{}|{rule}\n{}{notes}", line(header), body.iter().map(line).collect::<String>())
    }
}

fn latex_text(cell: &str) -> String {
    let cell: String = cell.nfc().collect();
    let symbols: Vec<&str> = SYMBOLS.split_whitespace().collect();
    let set = |(at, letter): (usize, char)| match letter {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{letter}"),
        '\\' => "\\textbackslash{}".to_owned(),
        '~' => "\\textasciitilde{}".to_owned(),
        '^' => "\\textasciicircum{}".to_owned(),
        '<' | '>' | '|' => format!("${letter}$"),
        // At the start of a row, these would be parsed as arguments of the preceding `\\`.
        '[' | '*' => format!("{{{letter}}}"),
        '-' if at == 0 && cell[1..].starts_with(|next: char| next.is_ascii_digit()) => "$-$".to_owned(),
        '−' => "$-$".to_owned(),
        _ if letter.is_control() => " ".to_owned(),
        _ if letter.is_ascii() || PLAIN.contains(letter) || is_accented_latin_1(letter) => letter.to_string(),
        _ if SUPERSCRIPTS.contains(letter) => format!("\\textsuperscript{{{}}}", latex_text(&plain(letter))),
        _ if SUBSCRIPTS.contains(letter) => format!("\\textsubscript{{{}}}", latex_text(&plain(letter))),
        _ => match symbols.chunks(2).find(|pair| pair[0].starts_with(letter)) {
            Some(pair) => format!("$\\{}$", pair[1]),
            None if plain(letter) != letter.to_string() => latex_text(&plain(letter)),
            None => format!("\\robosunicode{{{letter}}}{{{:04X}}}", u32::from(letter)),
        },
    };
    cell.char_indices().map(set).collect()
}

/// The compatibility form, such as `2` for a subscript two, or `°C` for the Celsius sign.
fn plain(letter: char) -> String {
    std::iter::once(letter).nfkc().collect()
}

fn is_accented_latin_1(letter: char) -> bool {
    letter <= 'ÿ' && std::iter::once(letter).nfd().count() > 1
}

fn markdown_text(cell: &str) -> String {
    let set = |letter: char| match letter {
        _ if "\\`*_[]<>|~&$".contains(letter) => format!("\\{letter}"),
        _ if letter.is_control() => " ".to_owned(),
        _ => letter.to_string(),
    };
    cell.chars().map(set).collect()
}
