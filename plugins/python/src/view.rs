//! The view that a Python policy is given.

use pyo3::prelude::*;

use super::answers::Answer;
use super::arrays::{self, Object};
use super::generator::Rng;
use super::values::{by_context, data};
use super::work::bad_input;
use crate::engine::{self, KeptView, Question, Range, Registry, Value, action_index, read_values, write_choice};
use crate::error::{Error, Result};
use crate::math::random::Generator;
use crate::math::space::Space;

/// All that a policy may know in a round. Its arrays are copies, and a view that is kept stays as it was.
#[pyclass(frozen, module = "robos_lab")]
pub struct View {
    pub kept: KeptView,
    pub generator: Generator,
}

impl View {
    fn view(&self) -> engine::View<'_> {
        self.kept.view()
    }

    fn table<'py>(&self, py: Python<'py>, row: fn(&engine::View, usize) -> Vec<f64>) -> PyResult<Object<'py>> {
        let view = self.view();
        let numbers: Vec<f64> = (0..view.actions.count()).flat_map(|action| row(&view, action)).collect();
        arrays::rows(py, &numbers, view.contexts.count())
    }

    fn answer(&self, values: &Object, question: Result<Question>, solver: Option<&str>) -> PyResult<Answer> {
        static REGISTRY: std::sync::LazyLock<Registry> = std::sync::LazyLock::new(Registry::builtin);
        let (values, reference) = (by_context(values)?, self.view().reference);
        let is_many = matches!(values.items(), [Value::List(_), ..]);
        let rows = if is_many { values.items() } else { std::slice::from_ref(&values) };
        let solve = || -> Result<Vec<engine::Answer>> {
            let (question, mut solver) =
                (question?, REGISTRY.create_solver_for(&solver.map_or(Value::Null, Value::from), reference.kind())?);
            rows.iter().map(|row| question.answer(&mut *solver, &reference, &read_values(row, &reference)?)).collect()
        };
        Ok(Answer { found: solve().map_err(bad_input)?, is_many })
    }
}

fn listed<'py>(py: Python<'py>, space: &Space) -> PyResult<Object<'py>> {
    let points = space.points().map(|point| arrays::point(py, &Value::point(space, point)));
    points.collect::<PyResult<Vec<_>>>()?.into_pyobject(py)
}

#[pymethods]
impl View {
    /// The round, from 1.
    #[getter]
    fn round(&self) -> usize {
        self.view().round
    }

    /// The threshold.
    #[getter]
    fn tau(&self) -> PyResult<f64> {
        self.view().required_tau().map_err(bad_input)
    }

    /// The width of the confidence bounds, in standard deviations.
    #[getter]
    fn beta(&self) -> f64 {
        self.view().beta
    }

    /// The standard deviation that the model takes the noise to have.
    #[getter]
    fn noise_std(&self) -> f64 {
        self.view().noise_std
    }

    /// The weight of each context, as promised or as learned.
    #[getter]
    fn reference<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        arrays::vector(py, self.view().reference.weights())
    }

    /// The experiment's reference, even where `reference` is a learned one.
    #[getter]
    fn promised<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        arrays::vector(py, self.view().promised)
    }

    /// The listed actions: a number for each, or a row in several dimensions. A name is its index.
    #[getter]
    fn actions<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        arrays::points(py, self.view().actions, self.view().actions.coordinates())
    }

    /// The contexts, shaped as `actions`.
    #[getter]
    fn contexts<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        arrays::points(py, self.view().contexts, self.view().contexts.coordinates())
    }

    /// The listed actions as a reward gets them, with their names.
    #[getter]
    fn action_points<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        listed(py, self.view().actions)
    }

    /// The contexts as a reward gets them.
    #[getter]
    fn context_points<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        listed(py, self.view().contexts)
    }

    /// The lowest and the highest coordinate of each dimension of the actions, as a row for each.
    #[getter]
    fn bounds<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        arrays::rows(py, self.view().actions.bounds().as_flattened(), 2)
    }

    /// For each action, False while it is set aside for failing, or under way.
    #[getter]
    fn open<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        let view = self.view();
        arrays::flags(py, (0..view.actions.count()).map(|action| view.is_open(action)))
    }

    /// What built-in policies optimise, by action and context.
    #[getter]
    fn values<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        arrays::matrix(py, self.view().values)
    }

    /// The posterior mean, by action and context.
    #[getter]
    fn mean<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        arrays::matrix(py, self.view().mean)
    }

    /// The posterior standard deviation, by action and context.
    #[getter]
    fn std<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        self.table(py, |view, action| (0..view.contexts.count()).map(|context| view.std(action, context)).collect())
    }

    /// `mean + beta * std`.
    #[getter]
    fn ucb<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        self.table(py, |view, action| view.bounds(action, view.beta))
    }

    /// `mean - beta * std`.
    #[getter]
    fn lcb<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        self.table(py, |view, action| view.bounds(action, -view.beta))
    }

    /// A generator that is seeded by the run.
    #[getter]
    fn rng(&self) -> Rng {
        Rng(self.generator.clone())
    }

    /// The trials so far, oldest first, as arrays: `round` (0 for an initial sample), `action` and `context` (indices,
    /// with -1 for a continuous action), `x` and `c` (shaped as `actions`), and `observation` (NaN where it failed).
    #[getter]
    fn history<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        let engine::View { history, actions, contexts, .. } = self.view();
        arrays::dictionary(
            py,
            [
                ("round", arrays::integers(py, history.rounds.iter().map(|round| *round as i64))),
                ("action", arrays::integers(py, history.actions.iter().copied())),
                ("context", arrays::integers(py, history.contexts.iter().map(|context| *context as i64))),
                ("x", arrays::points(py, actions, &history.action_coordinates)),
                ("c", arrays::points(py, contexts, &history.context_coordinates)),
                ("observation", arrays::vector(py, &history.observations)),
            ],
        )
    }

    /// The posterior's `mean` and `std` by context, at any action, listed or not.
    fn predict<'py>(&self, py: Python<'py>, x: &Object) -> PyResult<Object<'py>> {
        let (view, x) = (self.view(), data(x)?);
        // A row of `actions` has the index of a name in its place.
        let as_row = |error: Error| x.items().iter().map(Value::as_number).collect::<Option<Vec<f64>>>().ok_or(error);
        let found =
            x.coordinates(view.actions).or_else(as_row).and_then(|action| view.predict(&action)).map_err(bad_input)?;
        arrays::dictionary(py, [("mean", arrays::vector(py, &found.mean)), ("std", arrays::vector(py, &found.std))])
    }

    /// The posterior covariance between the contexts of one listed action, or of two.
    #[pyo3(signature = (first, second=None))]
    fn covariance<'py>(&self, py: Python<'py>, first: i64, second: Option<i64>) -> PyResult<Object<'py>> {
        let view = self.view();
        let index = |action| action_index(&view, &Value::Integer(action)).map_err(bad_input);
        arrays::matrix(py, &view.covariance(index(first)?, index(second.unwrap_or(first))?).map_err(bad_input)?)
    }

    /// A new joint draw of the reward, by action and context.
    fn sample<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        arrays::matrix(py, &self.generator.draw(|random| self.view().sample(random)).map_err(bad_input)?)
    }

    /// The open action whose `values` get the greatest score, on a list or in a box, as `choose` may return it.
    fn maximise<'py>(&self, py: Python<'py>, score: &Object<'py>) -> PyResult<Object<'py>> {
        let (view, mut raised) = (self.view(), None);
        let best = view.maximise(|values| {
            let found = arrays::vector(py, values).and_then(|values| data(&super::calls::call(score, (values,))?));
            let found = found.map_err(|exception| Error::new(raised.insert(exception)))?;
            found.as_number().ok_or_else(|| found.expected("the score to be a number"))
        });
        let best = best.and_then(|best| write_choice(&best, &view));
        arrays::object(py, &best.map_err(|error| raised.unwrap_or_else(|| bad_input(error)))?)
    }

    /// The distance from the reference to these weights, which are normalised.
    fn distance(&self, weights: &Object) -> PyResult<f64> {
        let weights = by_context(weights)?.each(|weight| weight.number(Range::NotNegative));
        weights.and_then(|weights| self.view().distance(&weights)).map_err(bad_input)
    }

    /// The expectation under the reference, of one action's values or of each row of a matrix.
    fn expectation<'py>(&self, values: &Object<'py>) -> PyResult<Object<'py>> {
        let (py, values, reference) = (values.py(), by_context(values)?, self.view().reference);
        let of_row = |row: &Value| read_values(row, &reference).map(|row| reference.expectation(&row));
        match values.items() {
            [Value::List(_), ..] => arrays::vector(py, &values.each(of_row).map_err(bad_input)?),
            _ => arrays::object(py, &of_row(&values).map_err(bad_input)?.into()),
        }
    }

    /// The fragility of one action's values, or of each row of a matrix. `tau` is by default the round's.
    #[pyo3(signature = (values, tau=None, solver=None))]
    fn fragility(&self, values: &Object, tau: Option<f64>, solver: Option<&str>) -> PyResult<Answer> {
        self.answer(values, Question::read("tau", &tau.map_or_else(|| self.tau(), Ok)?.into()), solver)
    }

    /// The least expectation within `radius` of the reference, of one action's values or of each row of a matrix.
    #[pyo3(signature = (values, radius, solver=None))]
    fn worst_case(&self, values: &Object, radius: f64, solver: Option<&str>) -> PyResult<Answer> {
        self.answer(values, Question::read("radius", &radius.into()), solver)
    }
}
