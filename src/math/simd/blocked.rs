//! Products of the packed triangle `W` with matrices, in tiles that stay in the registers.
//!
//! Every entry sums its terms in the order of their index, so neither the tiles' width nor the other columns
//! change its bits.

use std::ops::Range;

use bytemuck::cast_slice;
use pulp::Simd;

use super::Lanes;
use super::triangle::row_start;
use crate::math::matrix::{Block, LANES, Matrix};

/// The rows of a tile.
const TALL: usize = 4;
/// Its blocks under AVX-512. Other instruction sets have the registers for one.
const WIDE: usize = 3;
/// Rows of the matrix that stay in the cache while the triangle passes them.
const CACHED_ROWS: usize = 256;
/// Rows of the triangle that are read side by side, which the processor must prefetch together.
const STREAMED_ROWS: usize = 32;

/// Runs the tiles of one group of rows across the matrix.
macro_rules! across {
    ($simd:ty, $blocks:expr, $tile:ident($($argument:expr),*)) => {{
        let (mut block, blocks) = (0, $blocks);
        while <$simd>::F64_LANES == LANES && block + WIDE <= blocks {
            $tile::<$simd, WIDE>($($argument),*, block);
            block += WIDE;
        }
        while block < blocks {
            $tile::<$simd, 1>($($argument),*, block);
            block += 1;
        }
    }};
}

kernel! {
    /// `matrix = W · matrix`, with as much of `W` as the matrix has rows.
    fn lower_times(lanes, triangle: &'a [Block], matrix: &'a mut Matrix) -> () {
        lower(lanes, triangle, matrix)
    }
}

kernel! {
    /// `matrix = Wᵀ · matrix`.
    fn upper_times(lanes, triangle: &'a [Block], matrix: &'a mut Matrix) -> () {
        upper(lanes, triangle, matrix)
    }
}

kernel! {
    /// Writes the lower triangle of `Wᵀ · diag(scales) · W`. Entries above the diagonal are left unspecified.
    fn inverse_lower(lanes, triangle: &'a [Block], scales: &'a [f64], out: &'a mut Matrix) -> () {
        let mut weights = Vec::with_capacity(scales.len());
        for top in (0..scales.len()).step_by(TALL) {
            weights.clear();
            weights.extend((top..scales.len()).map(|row| (row_start(row), entries(triangle, row, top).map(|entry| entry * scales[row]))));
            for block in 0..=top / LANES {
                let mut sums = [[Block::ZERO; 1]; TALL];
                for (start, weights) in &weights {
                    add_term(lanes, &mut sums, *weights, &triangle[start + block..]);
                }
                store(out, top, block, sums);
            }
        }
    }
}

/// From the last rows to the first, so that each is still as it came when later ones need it.
#[inline(always)]
fn lower<S: Simd>(lanes: Lanes<S>, triangle: &[Block], matrix: &mut Matrix) {
    let rows = matrix.rows();
    for first in (0..rows).step_by(CACHED_ROWS).rev() {
        for top in (first..rows).step_by(TALL).rev() {
            let sources = first..rows.min(first + CACHED_ROWS).min(top + TALL);
            let of_row = |down: usize| &cast_slice(&triangle[row_start((top + down).min(rows - 1))..])[sources.clone()];
            let weights: [&[f64]; TALL] = [of_row(0), of_row(1), of_row(2), of_row(3)];
            across!(S, matrix.stride(), lower_tile(lanes, weights, matrix, sources.clone(), top));
        }
    }
}

#[inline(always)]
fn lower_tile<S: Simd, const WIDTH: usize>(
    lanes: Lanes<S>,
    [a, b, c, d]: [&[f64]; TALL],
    matrix: &mut Matrix,
    sources: Range<usize>,
    top: usize,
    block: usize,
) {
    let (stride, mut sums) = (matrix.stride(), begin::<WIDTH>(matrix, &sources, top, block));
    // Checked once here, so that the loop needs no checks.
    assert!(block < stride && WIDTH <= stride - block);
    let rows = matrix.all_blocks()[sources.start * stride..].chunks_exact(stride);
    for ((((a, b), c), d), row) in a.iter().zip(b).zip(c).zip(d).zip(rows) {
        add_term(lanes, &mut sums, [*a, *b, *c, *d], &row[block..]);
    }
    store(matrix, top, block, sums);
}

/// From the first rows to the last, for the same reason.
#[inline(always)]
fn upper<S: Simd>(lanes: Lanes<S>, triangle: &[Block], matrix: &mut Matrix) {
    let (rows, mut weights) = (matrix.rows(), [[0.0; TALL]; STREAMED_ROWS]);
    for first in (0..rows).step_by(STREAMED_ROWS) {
        let end = rows.min(first + STREAMED_ROWS);
        let starts: [usize; STREAMED_ROWS] = std::array::from_fn(|down| row_start(first + down));
        for top in (0..end).step_by(TALL) {
            let sources = first.max(top)..end;
            for (weights, start) in weights.iter_mut().zip(&starts[sources.start - first..end - first]) {
                weights.copy_from_slice(&triangle[start + top / LANES].0[top & TALL..][..TALL]);
            }
            across!(S, matrix.stride(), upper_tile(lanes, &weights[..sources.len()], matrix, sources.clone(), top));
        }
    }
}

#[inline(always)]
fn upper_tile<S: Simd, const WIDTH: usize>(
    lanes: Lanes<S>,
    weights: &[[f64; TALL]],
    matrix: &mut Matrix,
    sources: Range<usize>,
    top: usize,
    block: usize,
) {
    let (stride, mut sums) = (matrix.stride(), begin::<WIDTH>(matrix, &sources, top, block));
    assert!(block < stride && WIDTH <= stride - block);
    for (weights, row) in weights.iter().zip(matrix.all_blocks()[sources.start * stride..].chunks_exact(stride)) {
        add_term(lanes, &mut sums, *weights, &row[block..]);
    }
    store(matrix, top, block, sums);
}

#[inline(always)]
fn entries(triangle: &[Block], row: usize, first: usize) -> [f64; TALL] {
    let Block(band) = &triangle[row_start(row) + first / LANES];
    std::array::from_fn(|offset| band[(first & TALL) + offset])
}

/// A tile that is among its own sources starts from nothing, since `W` holds its diagonal.
#[inline(always)]
fn begin<const WIDTH: usize>(
    matrix: &Matrix,
    sources: &Range<usize>,
    top: usize,
    block: usize,
) -> [[Block; WIDTH]; TALL] {
    let mut sums = [[Block::ZERO; WIDTH]; TALL];
    for (down, sums) in sums.iter_mut().enumerate() {
        if !sources.contains(&top) && top + down < matrix.rows() {
            sums.copy_from_slice(&matrix.blocks(top + down)[block..][..WIDTH]);
        }
    }
    sums
}

#[inline(always)]
fn add_term<S: Simd, const WIDTH: usize>(
    lanes: Lanes<S>,
    sums: &mut [[Block; WIDTH]; TALL],
    weights: [f64; TALL],
    source: &[Block],
) {
    for (sums, weight) in sums.iter_mut().zip(weights) {
        let weight = lanes.splat(weight);
        for (sum, block) in sums.iter_mut().zip(&source[..WIDTH]) {
            *sum = lanes.add(*sum, lanes.mul(weight, *block));
        }
    }
}

#[inline(always)]
fn store<const WIDTH: usize>(matrix: &mut Matrix, top: usize, block: usize, sums: [[Block; WIDTH]; TALL]) {
    for (down, sums) in sums.into_iter().enumerate() {
        if top + down < matrix.rows() {
            matrix.blocks_mut(top + down)[block..][..WIDTH].copy_from_slice(&sums);
        }
    }
}
