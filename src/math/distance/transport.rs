//! The least cost of moving mass between points, by successive shortest paths.

use crate::math::matrix::Matrix;

/// Mass below this is rounding.
const DUST: f64 = 1e-15;

/// Moves `supply` onto `demand`. `costs` has a row for each point that mass leaves.
pub fn least_cost(costs: &Matrix, supply: &[f64], demand: &[f64]) -> f64 {
    let both_sides = (0..supply.len()).flat_map(|point| [(point, supply[point]), (point, -demand[point])]);
    let (nodes, left): (Vec<usize>, Vec<f64>) = both_sides.filter(|(_, mass)| mass.abs() > DUST).unzip();
    let is_source: Vec<bool> = left.iter().map(|mass| *mass > 0.0).collect();
    let cost =
        |i: usize, j: usize| if is_source[i] { costs.row(nodes[i])[nodes[j]] } else { costs.row(nodes[j])[nodes[i]] };
    let mut network = Network {
        costs: Matrix::from_fn(nodes.len(), nodes.len(), cost),
        left,
        is_source,
        flow: Matrix::zeros(nodes.len(), nodes.len()),
        potential: vec![0.0; nodes.len()],
    };
    for source in 0..nodes.len() {
        while network.left[source] > DUST {
            let Some(path) = network.cheapest_path(source) else { break };
            network.send(&path);
        }
    }
    network.flow.entries().zip(network.costs.entries()).map(|(flow, cost)| flow * cost).sum()
}

struct Network {
    /// Mass still to leave (positive) or to arrive (negative).
    left: Vec<f64>,
    is_source: Vec<bool>,
    costs: Matrix,
    /// A row for each sink, a column for each source.
    flow: Matrix,
    potential: Vec<f64>,
}

impl Network {
    /// Dijkstra's search to the nearest sink with room. The path runs from that sink back to `start`.
    fn cheapest_path(&mut self, start: usize) -> Option<Vec<usize>> {
        let count = self.left.len();
        let (mut reach, mut parent, mut settled) = (vec![f64::INFINITY; count], vec![start; count], vec![false; count]);
        reach[start] = 0.0;
        let mut node = start;
        while self.left[node] >= -DUST {
            settled[node] = true;
            let sign = if self.is_source[node] { 1.0 } else { -1.0 };
            let mut nearest: Option<usize> = None;
            for next in (0..count).filter(|&next| !settled[next]) {
                let linked = if self.is_source[node] { !self.is_source[next] } else { self.flow.row(node)[next] > 0.0 };
                let through =
                    reach[node] + sign * self.costs.row(node)[next] + self.potential[node] - self.potential[next];
                if linked && through < reach[next] {
                    (reach[next], parent[next]) = (through, node);
                }
                if reach[next] < nearest.map_or(f64::INFINITY, |nearest| reach[nearest]) {
                    nearest = Some(next);
                }
            }
            node = nearest?;
        }
        self.potential.iter_mut().zip(&reach).for_each(|(potential, own)| *potential += own.min(reach[node]));
        Some(std::iter::successors(Some(node), |&node| (node != start).then(|| parent[node])).collect())
    }

    /// Sends as much as the path allows. It alternates sinks and sources, undoing flow at every second step.
    fn send(&mut self, path: &[usize]) {
        let (sink, source) = (path[0], path[path.len() - 1]);
        let undone = || path[1..].chunks_exact(2);
        let amount = undone()
            .fold(self.left[source].min(-self.left[sink]), |most, pair| most.min(self.flow.row(pair[1])[pair[0]]));
        path.chunks_exact(2).for_each(|pair| self.flow.row_mut(pair[0])[pair[1]] += amount);
        undone().for_each(|pair| self.flow.row_mut(pair[1])[pair[0]] -= amount);
        self.left[source] -= amount;
        self.left[sink] += amount;
    }
}
