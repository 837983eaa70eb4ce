//! Tables for a paper. Every cell is text, and stays text.

/// What LaTeX's text mode cannot set, with its name in mathematics.
const SYMBOLS: &str = "α alpha β beta γ gamma δ delta ε varepsilon ϵ epsilon ζ zeta η eta θ theta ι iota κ kappa λ lambda \
    μ mu ν nu ξ xi π pi ρ rho σ sigma τ tau υ upsilon φ varphi χ chi ψ psi ω omega Γ Gamma Δ Delta Θ Theta Λ Lambda \
    Ξ Xi Π Pi Σ Sigma Φ Phi Ψ Psi Ω Omega ± pm × times ≤ leq ≥ geq ≠ neq ≈ approx ∞ infty → to √ surd";

/// For the package `booktabs`. The first row is the header, and the first `left` columns are set to the left.
pub fn latex(rows: &[Vec<String>], left: usize) -> String {
    let line = |row: &Vec<String>| row.iter().map(|cell| latex_text(cell)).collect::<Vec<_>>().join(" & ") + " \\\\\n";
    let Some((header, body)) = rows.split_first() else { return String::new() };
    let columns: String = (0..header.len()).map(|column| if column < left { 'l' } else { 'r' }).collect();
    let (header, body) = (line(header), body.iter().map(line).collect::<String>());
    format!("\\begin{{tabular}}{{{columns}}}\n\\toprule\n{header}\\midrule\n{body}\\bottomrule\n\\end{{tabular}}\n")
}

fn latex_text(cell: &str) -> String {
    let symbols: Vec<&str> = SYMBOLS.split_whitespace().collect();
    let set = |(at, letter): (usize, char)| match letter {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{letter}"),
        '\\' => "\\textbackslash{}".to_owned(),
        '~' => "\\textasciitilde{}".to_owned(),
        '^' => "\\textasciicircum{}".to_owned(),
        '<' | '>' | '|' => format!("${letter}$"),
        // At the start of a row, these would belong to the line break before it.
        '[' | '*' => format!("{{{letter}}}"),
        '-' if at == 0 && cell[1..].starts_with(|next: char| next.is_ascii_digit()) => "$-$".to_owned(),
        '−' => "$-$".to_owned(),
        _ if letter.is_control() => " ".to_owned(),
        _ => match symbols.chunks(2).find(|pair| pair[0].starts_with(letter)) {
            Some(pair) => format!("$\\{}$", pair[1]),
            None => letter.to_string(),
        },
    };
    cell.char_indices().map(set).collect()
}

pub fn markdown(rows: &[Vec<String>], left: usize) -> String {
    let line = |row: &Vec<String>| {
        format!("| {} |\n", row.iter().map(|cell| markdown_text(cell)).collect::<Vec<_>>().join(" | "))
    };
    let Some((header, body)) = rows.split_first() else { return String::new() };
    let rule: String = (0..header.len()).map(|column| if column < left { "---|" } else { "--:|" }).collect();
    format!("{}|{rule}\n{}", line(header), body.iter().map(line).collect::<String>())
}

fn markdown_text(cell: &str) -> String {
    let set = |letter: char| match letter {
        _ if "\\`*_[]<>|~&$".contains(letter) => format!("\\{letter}"),
        _ if letter.is_control() => " ".to_owned(),
        _ => letter.to_string(),
    };
    cell.chars().map(set).collect()
}
