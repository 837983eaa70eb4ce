mod lists;
mod offsets;

use nalgebra::{DMatrix, DVector};

use super::likelihood::Likelihood;
use super::*;
use crate::math::kernel::KernelFamily;
use crate::math::matrix::{Matrix, Vector};
use crate::math::random::{Random, Stream};
use crate::math::space::{Point, Space};
use crate::math::space::{linspace, product};
use crate::math::warp::Link;
use crate::math::weighted_sum;

type Observation = (Vec<f64>, Vec<f64>, f64);

fn spaces() -> (Space, Space) {
    let actions = product(&[linspace(0.0, 2.0, 3), linspace(-1.0, 1.0, 3)], 100).unwrap();
    (Space::unnamed(&actions).unwrap(), Space::unnamed(&product(&[linspace(0.0, 5.0, 6)], 100).unwrap()).unwrap())
}

fn hyperparameters(family: KernelFamily, noise_std: f64) -> Hyperparameters {
    Hyperparameters { family, lengthscales: vec![0.9, 1.4, 1.1], mean: -2.0, signal_std: 1.5, noise_std }
}

/// Mostly grid points, so with many repeats, and some off the grid on either side.
fn observations(count: usize) -> Vec<Observation> {
    let (actions, contexts) = spaces();
    let mut random = Random::new(3, 0, Stream::Noise);
    let mut observation = |step: usize| {
        let mut action = actions.point(random.index(9)).coordinates.to_vec();
        let mut context = contexts.point(random.index(6)).coordinates.to_vec();
        action[0] += if step % 7 == 3 { random.uniform() } else { 0.0 };
        context[0] += if step % 5 == 1 { random.uniform() } else { 0.0 };
        (action, context, random.normal())
    };
    (0..count).map(&mut observation).collect()
}

fn conditioned(hyperparameters: &Hyperparameters, spaces: &(Space, Space), data: &[Observation]) -> Grid {
    let mut posterior = Grid::of_prior(hyperparameters.clone(), &spaces.0, &spaces.1);
    for (action, context, value) in data {
        posterior.observe(spaces.0.locate(action), spaces.1.locate(context), *value);
    }
    posterior
}

impl Grid {
    fn refitted(&self, hyperparameters: Hyperparameters) -> Self {
        Self::new(self.process.with_hyperparameters(hyperparameters))
    }
}

/// The textbook kernel, written apart from the product's.
fn covariance(hyperparameters: &Hyperparameters, a: &Observation, b: &Observation) -> f64 {
    let factor = |a: &[f64], b: &[f64], scales: &[f64]| {
        let r = a.iter().zip(b).zip(scales).map(|((a, b), scale)| ((a - b) / scale).powi(2)).sum::<f64>().sqrt();
        match hyperparameters.family {
            KernelFamily::Rbf => (-r * r / 2.0).exp(),
            KernelFamily::Matern12 => (-r).exp(),
            KernelFamily::Matern32 => (1.0 + 3f64.sqrt() * r) * (-(3f64.sqrt()) * r).exp(),
            KernelFamily::Matern52 => (1.0 + 5f64.sqrt() * r + 5.0 * r * r / 3.0) * (-(5f64.sqrt()) * r).exp(),
        }
    };
    hyperparameters.signal_std.powi(2)
        * factor(&a.0, &b.0, &hyperparameters.lengthscales[..2])
        * factor(&a.1, &b.1, &hyperparameters.lengthscales[2..])
}

fn gram(hyperparameters: &Hyperparameters, rows: &[Observation], columns: &[Observation]) -> DMatrix<f64> {
    DMatrix::from_fn(rows.len(), columns.len(), |i, j| covariance(hyperparameters, &rows[i], &columns[j]))
}

fn noisy_gram(hyperparameters: &Hyperparameters, data: &[Observation]) -> DMatrix<f64> {
    gram(hyperparameters, data, data) + DMatrix::identity(data.len(), data.len()) * hyperparameters.noise_std.powi(2)
}

/// The posterior's mean and covariance by one Cholesky solve over every observation.
fn direct(hyperparameters: &Hyperparameters, data: &[Observation], at: &[Observation]) -> (DVector<f64>, DMatrix<f64>) {
    let cross = gram(hyperparameters, data, at);
    let solved = noisy_gram(hyperparameters, data).cholesky().unwrap().solve(&cross);
    let residuals = DVector::from_iterator(data.len(), data.iter().map(|row| row.2 - hyperparameters.mean));
    (
        (solved.transpose() * residuals).add_scalar(hyperparameters.mean),
        gram(hyperparameters, at, at) - cross.transpose() * solved,
    )
}

fn grid((actions, contexts): &(Space, Space)) -> Vec<Observation> {
    actions.points().flat_map(|x| contexts.points().map(|c| (x.to_vec(), c.to_vec(), 0.0))).collect()
}

fn assert_matches_direct(posterior: &Grid, data: &[Observation]) {
    let (mean, covariance) = direct(&posterior.process.hyperparameters, data, &grid(&spaces()));
    for (cell, (ours, variance)) in posterior.mean.entries().zip(posterior.variance().entries()).enumerate() {
        assert!((ours - mean[cell]).abs() < 1e-8, "mean {ours} against {}", mean[cell]);
        assert!(variance >= 0.0 && (variance * 2.25 - covariance[(cell, cell)]).abs() < 1e-8);
    }
}

#[test]
fn posterior_matches_a_direct_cholesky_solve() {
    let (spaces, data) = (spaces(), observations(250));
    for (_, family) in KernelFamily::NAMED {
        let hyperparameters = hyperparameters(family, 0.05);
        let posterior = conditioned(&hyperparameters, &spaces, &data);
        assert_matches_direct(&posterior, &data);
        let scaled = noisy_gram(&hyperparameters, &data) / hyperparameters.noise_std.powi(2);
        let gain = 0.5 * scaled.cholesky().unwrap().ln_determinant();
        assert!((posterior.process.information_gain - gain).abs() < 1e-7);

        let rebuilt =
            conditioned(&self::hyperparameters(KernelFamily::Rbf, 1.0), &spaces, &data).refitted(hyperparameters);
        assert_matches_direct(&rebuilt, &data);
        assert!((rebuilt.process.information_gain - gain).abs() < 1e-7);
    }
}

#[test]
fn predictions_are_those_before_the_observation() {
    let (spaces, data, hyperparameters) = (spaces(), observations(60), hyperparameters(KernelFamily::Matern32, 0.3));
    let mut posterior = conditioned(&hyperparameters, &spaces, &data[..1]);
    for (step, (action, context, value)) in data.iter().enumerate().skip(1) {
        let ours = posterior.observe(spaces.0.locate(action), spaces.1.locate(context), *value);
        let (mean, covariance) = direct(&hyperparameters, &data[..step], &data[step..=step]);
        assert!((ours.mean - mean[0]).abs() < 1e-9 && (ours.std.powi(2) - covariance[(0, 0)]).abs() < 1e-9);
    }
}

#[test]
fn zero_noise_interpolates_and_takes_repeats() {
    let spaces = spaces();
    let distinct: Vec<_> =
        grid(&spaces).into_iter().step_by(2).map(|(x, c, _)| (x.clone(), c.clone(), (x[0] + c[0]).sin())).collect();
    let repeated = [&distinct[..], &distinct, &distinct].concat();
    assert_matches_direct(&conditioned(&hyperparameters(KernelFamily::Matern52, 0.0), &spaces, &repeated), &distinct);
}

#[test]
fn zero_noise_survives_a_numerically_singular_kernel_matrix() {
    let line = |count| Space::unnamed(&product(&[linspace(0.0, 1.0, count)], 100).unwrap()).unwrap();
    let (actions, contexts) = (line(20), line(50));
    let hyperparameters = Hyperparameters {
        family: KernelFamily::Rbf,
        lengthscales: vec![0.4, 0.3],
        mean: 0.0,
        signal_std: 1.0,
        noise_std: 0.0,
    };
    let mut posterior = Grid::of_prior(hyperparameters, &actions, &contexts);
    let truth =
        |x: usize, c: usize| (2.0 * actions.point(x).coordinates[0] + 3.0 * contexts.point(c).coordinates[0]).sin();
    let mut random = Random::new(1, 0, Stream::Noise);
    for _ in 0..1500 {
        let (x, c) = (random.index(20), random.index(50));
        posterior.observe(actions.point(x), contexts.point(c), truth(x, c));
    }
    for (cell, mean) in posterior.mean.entries().enumerate() {
        assert!((mean - truth(cell / 50, cell % 50)).abs() < 1e-3, "cell {cell}: {mean}");
    }
}

#[test]
fn samples_have_the_mean_and_covariance_of_the_posterior() {
    const DRAWS: f64 = 20_000.0;
    let (spaces, data, hyperparameters) = (spaces(), observations(25), hyperparameters(KernelFamily::Matern52, 0.4));
    let posterior = conditioned(&hyperparameters, &spaces, &data);
    let (mean, covariance) = direct(&hyperparameters, &data, &grid(&spaces));
    let (mut sampler, mut random) =
        (Sampler::new(&posterior.process, Some(&Default::default())), Random::new(1, 0, Stream::Thompson));
    let (mut sample, mut sum, mut squares) = (Matrix::default(), DVector::zeros(54), DMatrix::zeros(54, 54));
    for _ in 0..DRAWS as usize {
        sampler.draw(&posterior, &mut random, &mut sample);
        let deviation = DVector::from_iterator(54, sample.entries()) - &mean;
        squares.ger(1.0, &deviation, &deviation, 1.0);
        sum += deviation;
    }
    // Five standard errors, for some 1,500 comparisons.
    for i in 0..54 {
        assert!((sum[i] / DRAWS).abs() < 5.0 * (covariance[(i, i)] / DRAWS).sqrt());
        for j in 0..=i {
            let error = ((covariance[(i, i)] * covariance[(j, j)] + covariance[(i, j)].powi(2)) / DRAWS).sqrt();
            assert!((squares[(i, j)] / DRAWS - covariance[(i, j)]).abs() < 5.0 * error);
        }
    }
}

fn assert_gradient(at: &[f64], gradient: &[f64], mut value: impl FnMut(&[f64]) -> f64) {
    for (axis, slope) in gradient.iter().enumerate() {
        let mut moved = |step: f64| {
            value(&at.iter().enumerate().map(|(i, x)| if i == axis { x + step } else { *x }).collect::<Vec<_>>())
        };
        let difference = (moved(1e-5) - moved(-1e-5)) / 2e-5;
        assert!((slope - difference).abs() < 1e-5 * (1.0 + slope.abs()), "axis {axis}: {slope} against {difference}");
    }
}

#[test]
fn off_grid_values_agree_with_the_grid_and_their_gradients() {
    let posterior = conditioned(&hyperparameters(KernelFamily::Matern52, 0.2), &spaces(), &observations(40));
    assert_off_grid_values(posterior.refitted(posterior.process.hyperparameters.clone()));
    assert_off_grid_values(posterior);
}

fn assert_off_grid_values(posterior: Grid) {
    let (spaces, at, weights) = (spaces(), [0.63, 0.21], [0.1, 0.0, 0.3, 0.2, 0.0, 0.4]);
    let (mut slice, mut bound, mut row) = (Slice::default(), Matrix::default(), Vector::zeros(6));
    posterior.bound(2.0, &mut bound);
    slice.bound(&posterior.process, spaces.0.point(4).coordinates, 2.0, &mut row);
    assert!(row.iter().zip(bound.row(4)).all(|(a, b)| (a - b).abs() < 1e-9));

    let mut gradient = [0.0; 2];
    slice.bound(&posterior.process, &at, 2.0, &mut row);
    slice.add_gradient(&posterior.process, 2.0, &weights, &mut gradient);
    assert_gradient(&at, &gradient, |x| {
        slice.bound(&posterior.process, x, 2.0, &mut row);
        weighted_sum(&weights, &row)
    });
}

#[test]
fn likelihood_and_its_gradient_match_the_unmerged_form() {
    let (spaces, data, at) = (spaces(), observations(70), [0.1, -0.2, 0.3, 0.2, -0.7, 0.4]);
    for (_, family) in KernelFamily::NAMED {
        let hyperparameters = |p: &[f64]| {
            let lengthscales = p[..3].iter().map(|log| log.exp()).collect();
            Hyperparameters { family, lengthscales, signal_std: p[3].exp(), noise_std: p[4].exp(), mean: p[5] }
        };
        let unmerged = |p: &[f64]| {
            let factor = noisy_gram(&hyperparameters(p), &data).cholesky().unwrap();
            let residuals = DVector::from_iterator(data.len(), data.iter().map(|row| row.2 - p[5]));
            0.5 * (residuals.dot(&factor.solve(&residuals)) + factor.ln_determinant())
        };
        let sites = conditioned(&hyperparameters(&at), &spaces, &data).process.sites;
        let mut gradient = [0.0; 6];
        let cost = Likelihood::new(&sites, &spaces.0, &spaces.1).cost(&hyperparameters(&at), &mut gradient);
        let constant: f64 = sites.counts.iter().map(|count| 0.5 * count.ln()).sum();
        assert!((cost + constant - unmerged(&at)).abs() < 1e-8);
        assert_gradient(&at, &gradient, unmerged);
    }
}

#[test]
fn the_joint_bound_off_the_grid_has_the_gradient_of_its_differences() {
    let posterior = conditioned(&hyperparameters(KernelFamily::Matern52, 0.1), &spaces(), &observations(40));
    let (weighting, weights) =
        (Weighting::new(&posterior.process, &[0.1, 0.0, 0.4, 0.3, 0.2, 0.0]), [1.0, 0.5, 0.0, 0.0, 2.0, 0.1]);
    let values = |action: &[f64]| {
        let mut values = Vector::default();
        posterior.process.joint_bound_at(&weighting, 1.7, action, &mut values);
        weighted_sum(&weights, &values)
    };
    let listed = posterior.joint_bound(&weighting, 1.7);
    assert!((values(&[1.0, 1.0]) - weighted_sum(&weights, listed.row(5))).abs() < 1e-9);
    let mut gradient = [0.0; 2];
    let solved = posterior.process.joint_bound_at(&weighting, 1.7, &[0.7, 0.4], &mut Vector::default());
    posterior.process.add_joint_gradient(&weighting, 1.7, (&[0.7, 0.4], &solved), &weights, &mut gradient);
    let differences =
        [values(&[0.70001, 0.4]) - values(&[0.69999, 0.4]), values(&[0.7, 0.40001]) - values(&[0.7, 0.39999])];
    for (slope, difference) in gradient.iter().zip(differences) {
        assert!((slope - difference / 2e-5).abs() < 1e-6, "{gradient:?} against {differences:?}");
    }
}

#[test]
fn leaving_one_out_matches_a_direct_solve_without_it() {
    let (spaces, data, hyperparameters) = (spaces(), observations(60), hyperparameters(KernelFamily::Matern32, 0.3));
    let mut sites = Sites::new(&spaces.0, &spaces.1);
    // Every other observation states the noise that the rest are given, which must come to the same.
    let record = |(row, (x, c, value)): (usize, &Observation)| {
        let (action, context, noise) = (spaces.0.locate(x), spaces.1.locate(c), (row % 2 == 0).then_some(0.09));
        let site = match noise {
            Some(variance) => sites.record_with_noise(action, context, *value, variance),
            None => sites.record(action, context, *value).0,
        };
        Entry { site, value: *value, noise }
    };
    let entries: Vec<Entry> = data.iter().enumerate().map(record).collect();
    let process = Process::new(hyperparameters.clone(), sites, &spaces.0, &spaces.1);
    for (row, ours) in process.left_out(&entries).into_iter().enumerate() {
        let others = [&data[..row], &data[row + 1..]].concat();
        let (mean, covariance) = direct(&hyperparameters, &others, &data[row..=row]);
        let anew = conditioned(&hyperparameters, &spaces, &others).process.predictive_at(&data[row].0, &data[row].1);
        for ours in [ours, anew] {
            assert!((ours.mean - mean[0]).abs() < 1e-8);
            assert!((ours.std.powi(2) - covariance[(0, 0)]).abs() < 1e-8);
        }
    }
}

#[test]
fn the_likelihood_has_its_gradient_where_some_noise_is_known() {
    let (spaces, at) = (spaces(), [0.1, -0.2, 0.3, 0.2, -0.7, 0.4]);
    let mut sites =
        conditioned(&hyperparameters(KernelFamily::Matern52, 0.1), &spaces, &observations(20)).process.sites;
    for (row, (x, c, value)) in observations(30).iter().enumerate() {
        sites.record_with_noise(spaces.0.locate(x), spaces.1.locate(c), -value, 0.1 + row as f64 / 20.0);
    }
    let cost = |p: &[f64], gradient: &mut [f64]| {
        let lengthscales = p[..3].iter().map(|log| log.exp()).collect();
        let hyperparameters = Hyperparameters {
            family: KernelFamily::Matern52,
            lengthscales,
            signal_std: p[3].exp(),
            noise_std: p[4].exp(),
            mean: p[5],
        };
        Likelihood::new(&sites, &spaces.0, &spaces.1).cost(&hyperparameters, gradient)
    };
    let mut gradient = [0.0; 6];
    cost(&at, &mut gradient);
    assert_gradient(&at, &gradient, |p| cost(p, &mut [0.0; 6]));
}

#[test]
fn an_ensemble_has_the_covariance_of_its_mixture() {
    let (spaces, data) = (spaces(), observations(30));
    let draws = vec![
        hyperparameters(KernelFamily::Rbf, 0.1),
        Hyperparameters { mean: 3.0, ..hyperparameters(KernelFamily::Matern12, 0.5) },
    ];
    let at: Vec<Observation> = spaces.1.points().map(|c| (vec![0.4, 0.3], c.to_vec(), 0.0)).collect();
    let [(first, first_covariance), (second, second_covariance)] =
        [0, 1].map(|member| direct(&draws[member], &data, &at));
    let (weights, half_gap) = (DVector::from(vec![0.1, 0.0, 0.4, 0.3, 0.2, 0.0]), (&first - &second) / 2.0);
    let expected = ((first_covariance + second_covariance) / 2.0 + &half_gap * half_gap.transpose()) * &weights;
    let ensemble = Ensemble::new(draws.clone(), &conditioned(&draws[0], &spaces, &data).process);
    let outlook = ensemble.at(&[0.4, 0.3]);
    assert!((DVector::from(outlook.covariances(weights.as_slice()).0) - expected).amax() < 1e-8);
    assert!((DVector::from(outlook.mean) - (first + second) / 2.0).amax() < 1e-8);
}

#[test]
fn draws_of_the_hyperparameters_have_the_moments_of_a_quadrature() {
    let (spaces, given) = (spaces(), hyperparameters(KernelFamily::Matern52, 0.1));
    let sites = conditioned(&given, &spaces, &observations(12)).process.sites;
    let fixed = FixedHyperparameters {
        family: given.family,
        lengthscales: Some(given.lengthscales),
        mean: Some(0.0),
        signal_std: None,
        noise_std: None,
    };
    let (spaces, mut random) = ((&spaces.0, &spaces.1), Random::new(1, 0, Stream::Fit));
    let problem = fit::Problem::new(&fixed, &sites, spaces, fit::FitOptions::default());
    let (mut cost, nodes) = (
        problem.cost(),
        problem.hyperpriors.iter().map(|hyperprior| linspace(hyperprior.bounds[0] - 3.0, hyperprior.bounds[1], 120)),
    );
    let weigh = |values: Vec<f64>| ((-cost(&values, &mut [0.0; 2])).exp(), problem.hyperparameters(&values));
    let grid: Vec<(f64, Hyperparameters)> =
        product(&nodes.collect::<Vec<_>>(), 20_000).unwrap().into_iter().map(weigh).collect();
    let mode = fit(&fixed, &sites, spaces, None, 2, &mut random).unwrap().hyperparameters;
    let draws: Vec<(f64, Hyperparameters)> = sample_hyperparameters(
        &fixed,
        &sites,
        spaces,
        &mode,
        HmcOptions { draws: 4_000, ..HmcOptions::default() },
        &mut random,
    )
    .into_iter()
    .map(|hyperparameters| (1.0, hyperparameters))
    .collect();
    for parameter in [
        |hyperparameters: &Hyperparameters| hyperparameters.signal_std.ln(),
        |hyperparameters: &Hyperparameters| hyperparameters.noise_std.ln(),
    ] {
        let [(exact_mean, exact_std), (mean, std)] = [&grid, &draws].map(|weighted| {
            let total: f64 = weighted.iter().map(|(weight, _)| weight).sum();
            let moment = |power| {
                weighted
                    .iter()
                    .map(|(weight, hyperparameters)| weight * parameter(hyperparameters).powi(power))
                    .sum::<f64>()
                    / total
            };
            (moment(1), (moment(2) - moment(1).powi(2)).sqrt())
        });
        assert!(
            (mean - exact_mean).abs() < 0.2 * exact_std && (std / exact_std - 1.0).abs() < 0.2,
            "{mean} ± {std} against {exact_mean} ± {exact_std}"
        );
    }
}

#[test]
fn a_sample_in_a_box_has_its_listed_values_and_the_slope_of_its_differences() {
    let axes = ["a", "b"].map(|name| crate::math::dimension::Dimension::new(name, 0.0, 2.0));
    let spaces = (Space::seeded(axes.into(), 200), spaces().1);
    for family in [KernelFamily::Matern52, KernelFamily::Rbf] {
        let posterior = conditioned(&hyperparameters(family, 0.1), &spaces, &observations(20))
            .refitted(hyperparameters(family, 0.1));
        let (mut sampler, mut listed, weights) = (
            Sampler::new(&posterior.process, Some(&Default::default())),
            Matrix::default(),
            [0.5, 0.0, 0.2, 0.0, 0.0, 0.3],
        );
        sampler.draw(&posterior, &mut Random::new(1, 0, Stream::Thompson), &mut listed);
        let value = |action: &[f64]| {
            let mut values = Vector::zeros(6);
            sampler.values(&posterior.process, action, &mut values);
            weighted_sum(&weights, &values)
        };
        assert!((value(spaces.0.point(7).coordinates) - weighted_sum(&weights, listed.row(7))).abs() < 1e-3);
        let mut gradient = [0.0; 2];
        sampler.add_gradient(&posterior.process, &[0.7, 0.4], &weights, &mut gradient);
        assert!((gradient[0] - (value(&[0.701, 0.4]) - value(&[0.699, 0.4])) / 0.002).abs() < 1e-3);
    }
}

#[test]
fn groups_of_neighbours_tell_the_noise_better_than_a_subset_alone() {
    let (actions, contexts) =
        (Space::unnamed(&[vec![0.0; 5], vec![1.0; 5]]).unwrap(), Space::unnamed(&[vec![0.0]]).unwrap());
    let fixed = FixedHyperparameters {
        family: KernelFamily::Matern52,
        lengthscales: None,
        mean: None,
        signal_std: None,
        noise_std: None,
    };
    let (mut random, mut errors) = (Random::new(1, 0, Stream::Noise), [0.0; 2]);
    for _ in 0..4 {
        let mut sites = Sites::new(&actions, &contexts);
        for _ in 0..1500 {
            let action = [(); 5].map(|()| random.uniform());
            let reward = action.iter().map(|x| libm::sin(4.0 * x)).product::<f64>() + 0.05 * random.normal();
            sites.record(Point::unlisted(&action), contexts.point(0), reward);
        }
        let groups = sites.neighbourhoods(125, &actions, &contexts);
        assert!(groups.iter().all(|group| group.len() <= 125) && groups.concat().len() == 1500);
        for (error, sites) in errors.iter_mut().zip([sites.thinned(250, &actions, &contexts), sites]) {
            *error += libm::log(
                fit(&fixed, &sites, (&actions, &contexts), None, 0, &mut random).unwrap().hyperparameters.noise_std
                    / 0.05,
            )
            .abs();
        }
    }
    assert!(errors[1] < errors[0], "{errors:?}");
}

#[test]
fn the_crossovers_change_no_variance_and_no_gradient() {
    let hyperparameters = hyperparameters(KernelFamily::Matern52, 0.1);
    let process = conditioned(&hyperparameters, &spaces(), &observations(60)).process;
    let numbers = |extreme: usize| {
        let mut process = process.clone();
        (process.crossovers.crowded, process.crossovers.single_solves) = (extreme, extreme);
        (process.crossovers.kept_columns, process.crossovers.shared_from) = (extreme, extreme);
        process.crossovers.batch = extreme + 2;
        let (mut slice, mut gradient) = (Slice::default(), [0.0; 2]);
        slice.bound(&process, &[0.6, 0.2], 2.0, &mut [0.0; 6]);
        slice.add_gradient(&process, 2.0, &[0.1, 0.0, 0.3, 0.2, 0.0, 0.4], &mut gradient);
        Grid::new(process).variance().entries().chain(gradient).collect::<Vec<f64>>()
    };
    for (low, high) in numbers(0).into_iter().zip(numbers(1_000_000)) {
        assert!((low - high).abs() < 1e-9, "{low} against {high}");
    }
}
