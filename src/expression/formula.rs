//! A result that is computed from parameters, contexts and other results.

use std::fmt;

use super::syntax;
use super::tree::Number;
use crate::error::{Result, ensure};
use crate::math::dimension::Dimension;

/// Its variables are the action's parameters, the context's, and then the result of each goal.
#[derive(Clone)]
pub struct Formula {
    /// The goals whose measured results it reads, directly or through other formulas.
    pub results: Vec<usize>,
    /// Each formula that it needs, with its goal, in the order of evaluation. Its own comes last.
    steps: Vec<(usize, Number)>,
    /// The number of context parameters, of all parameters, and of all variables.
    sizes: [usize; 3],
}

impl Formula {
    /// The formula of the goal at `index`. Each of the `goals` has a name, and the text of its formula if it has one.
    pub fn new(index: usize, goals: &[(&str, Option<&str>)], [actions, contexts]: [&[Dimension]; 2]) -> Result<Self> {
        let results = goals.iter().map(|(name, _)| Dimension::new(name, 1.0, 2.0));
        let variables: Vec<Dimension> = actions.iter().chain(contexts).cloned().chain(results).collect();
        let sizes = [contexts.len(), actions.len() + contexts.len(), variables.len()];
        let mut formula = Self { results: Vec::new(), steps: Vec::new(), sizes };
        formula.add(&[index], goals, &variables)?;
        Ok(formula)
    }

    /// Adds the last goal of `path`, after all that it reads.
    fn add(&mut self, path: &[usize], goals: &[(&str, Option<&str>)], variables: &[Dimension]) -> Result<()> {
        let (goal, earlier) = (path[path.len() - 1], &path[..path.len() - 1]);
        if self.results.contains(&goal) || self.steps.iter().any(|(own, _)| *own == goal) {
            return Ok(());
        }
        let (name, Some(text)) = goals[goal] else {
            self.results.push(goal);
            return Ok(());
        };
        ensure!(
            !earlier.contains(&goal),
            "`{name}` depends on itself; if that is also the name of a measured result, give the goal another name"
        );
        let in_other = |error: crate::Error| if earlier.is_empty() { error } else { error.within(format!("`{name}`")) };
        let (number, reads) = syntax::number(text, variables).map_err(in_other)?;
        let first_result = self.sizes[1];
        for other in reads.into_iter().filter_map(|variable| variable.checked_sub(first_result)) {
            self.add(&[path, &[other]].concat(), goals, variables)?;
        }
        self.steps.push((goal, number));
        Ok(())
    }

    /// The variables for [`Self::at`]. The context may have further coordinates, which are ignored.
    pub fn variables(&self, action: &[f64], context: &[f64]) -> Vec<f64> {
        let mut variables = [action, &context[..self.sizes[0]]].concat();
        variables.resize(self.sizes[2], 0.0);
        variables
    }

    /// The value for these values of [`Self::results`], or `None` if it is not a finite number.
    pub fn at(&self, variables: &mut [f64], results: impl IntoIterator<Item = f64>) -> Option<f64> {
        self.results.iter().zip(results).for_each(|(goal, result)| variables[self.sizes[1] + goal] = result);
        let mut value = f64::NAN;
        for (goal, number) in &self.steps {
            value = number.at(variables)?.0;
            variables[self.sizes[1] + goal] = value;
        }
        (value.abs() < 1e100).then_some(value)
    }
}

impl fmt::Debug for Formula {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Formula").field("results", &self.results).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn formula(index: usize, goals: &[(&str, Option<&str>)]) -> Result<Formula> {
        Formula::new(index, goals, [&[Dimension::new("x", 0.0, 9.0)], &[Dimension::new("c", 0.0, 9.0)]])
    }

    #[test]
    fn formulas_read_each_other_in_any_order() {
        let goals = [("unit cost", Some("cost / y")), ("z", None), ("y", None), ("cost", Some("x ** 2 + sqrt(c)"))];
        let ratio = formula(0, &goals).unwrap();
        let at = |y: f64| ratio.at(&mut ratio.variables(&[3.0], &[4.0, 0.5]), [y]);
        assert_eq!((&ratio.results[..], at(2.0), at(0.0)), (&[2][..], Some(5.5), None));
        let circular = formula(0, &[("a", Some("b + 1")), ("b", Some("2 * a"))]).unwrap_err();
        assert!(circular.to_string().contains("`a` depends on itself"));
    }
}
