//! A dimension (parameter) of a space, and the scale on which its differences are measured.

use std::fmt;
use std::sync::Arc;

/// Listed values are only inferred to be log-spaced if the largest is at least this multiple of the smallest.
const MIN_LOG_RATIO: f64 = 30.0;
/// The log scale must also shrink their widest step, relative to the range, to at most this fraction.
const MAX_STEP_RATIO: f64 = 2.0 / 3.0;
/// The length of the Sobol sequence that `sobol_burley` supports.
const SOBOL_POINTS: u32 = 1 << 16;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Scale {
    /// Linear, unless the model infers that the values are log-spaced.
    Unstated,
    Linear,
    /// Values are clamped below at `floor`, a tenth of the smallest positive value, so that 0 (a control) is allowed.
    Log {
        floor: f64,
    },
}

impl Scale {
    /// The logarithmic scale for these values, unless one is negative or none is positive.
    pub fn logarithmic(values: &[f64]) -> Option<Self> {
        let least = values.iter().copied().filter(|value| *value > 0.0).reduce(f64::min)?;
        values.iter().all(|value| *value >= 0.0).then_some(Self::Log { floor: least / 10.0 })
    }

    /// The logarithmic scale, if these ascending values are roughly log-spaced over a wide range.
    pub fn found_in(values: &[f64]) -> Option<Self> {
        let scale = Self::logarithmic(values)?;
        let positive = &values[values.partition_point(|value| *value == 0.0)..];
        let (first, last) = (positive[0], positive[positive.len() - 1]);
        let widest_step = |scale: Self| {
            let steps = positive.windows(2).map(|pair| scale.warp(pair[1]) - scale.warp(pair[0]));
            steps.fold(0.0, f64::max) / (scale.warp(last) - scale.warp(first))
        };
        (last >= MIN_LOG_RATIO * first && widest_step(scale) <= MAX_STEP_RATIO * widest_step(Self::Linear))
            .then_some(scale)
    }

    /// This scale, with its floor lowered if necessary to lie below the positive ones of these ascending values.
    pub fn reaching(self, values: &[f64]) -> Self {
        match (self, values.iter().find(|value| **value > 0.0)) {
            (Self::Log { floor }, Some(&least)) if least < floor => Self::Log { floor: least / 10.0 },
            _ => self,
        }
    }

    pub fn is_log(self) -> bool {
        matches!(self, Self::Log { .. })
    }

    #[inline]
    pub fn warp(self, x: f64) -> f64 {
        if let Self::Log { floor } = self { libm::log(x.max(floor)) } else { x }
    }

    pub fn unwarp(self, warped: f64) -> f64 {
        if self.is_log() { libm::exp(warped) } else { warped }
    }
}

/// A predicate on a point.
#[derive(Clone)]
pub struct Rule(Arc<Predicate>);

type Predicate = dyn Fn(&[f64]) -> bool + Send + Sync;

impl Rule {
    pub fn new(predicate: impl Fn(&[f64]) -> bool + Send + Sync + 'static) -> Self {
        Self(Arc::new(predicate))
    }

    pub fn holds(&self, point: &[f64]) -> bool {
        self.0(point)
    }
}

impl fmt::Debug for Rule {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("Rule")
    }
}

/// Marks a context dimension as an offset: a perturbation that is added to a dimension of the action.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Offset {
    /// The index of the action's dimension.
    pub axis: usize,
    /// Whether the offset is a fraction of the action's coordinate, rather than an absolute amount.
    pub is_relative: bool,
}

/// The cycle of a periodic dimension, such as an angle: `start + length` is the same point as `start`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Period {
    pub start: f64,
    pub length: f64,
}

/// One dimension (parameter) of a space.
#[derive(Debug, Clone)]
pub struct Dimension {
    pub name: String,
    /// The levels of a categorical dimension, whose coordinates are indices into this list.
    pub levels: Option<Vec<String>>,
    pub low: f64,
    pub high: f64,
    pub scale: Scale,
    /// The allowed values of a discrete dimension within a continuous space, in ascending order.
    pub steps: Option<Arc<[f64]>>,
    /// Numeric descriptors of the levels: for each descriptor, a value in [0, 1] for each level.
    pub descriptors: Vec<Arc<[f64]>>,
    /// The condition of a conditional parameter, which is inactive ("off") where the condition is false.
    pub when: Option<Rule>,
    /// In a study, the values on the sheet, in ascending order. The model normalises its inputs by these, so that the
    /// declared range affects only what is proposed.
    pub observed: Arc<[f64]>,
    /// Whether the model normalises by the declared range too, as for a context, whose ends can occur unseen.
    pub keeps_bounds: bool,
    pub offset: Option<Offset>,
    pub period: Option<Period>,
    /// If the values divide a range evenly, the scale on which they do so and their spacing.
    pub grain: Option<(Scale, f64)>,
    /// The coordinate of a table's rows that leave it blank.
    pub default: Option<f64>,
}

impl Dimension {
    /// A continuous dimension with these bounds.
    pub fn new(name: &str, low: f64, high: f64) -> Self {
        Self {
            name: name.to_owned(),
            levels: None,
            low,
            high,
            scale: Scale::Unstated,
            steps: None,
            descriptors: Vec::new(),
            when: None,
            observed: Arc::default(),
            keeps_bounds: false,
            offset: None,
            period: None,
            grain: None,
            default: None,
        }
    }

    /// The coordinate that represents "inactive": 0, or -1 for a categorical dimension.
    pub fn off(&self) -> f64 {
        if self.levels.is_some() { -1.0 } else { 0.0 }
    }

    #[inline]
    pub fn is_off(&self, point: &[f64]) -> bool {
        self.when.as_ref().is_some_and(|when| !when.holds(point))
    }

    /// This dimension, widened to include the inactive coordinate if it is conditional.
    pub fn with_off(&self) -> Self {
        if self.when.is_none() {
            return self.clone();
        }
        let off = self.off();
        let steps = self.steps.as_deref().map(|steps| {
            let mut steps = [steps, &[off]].concat();
            steps.sort_by(f64::total_cmp);
            steps.dedup();
            steps.into()
        });
        Self { low: self.low.min(off), high: self.high.max(off), steps, ..self.clone() }
    }

    /// A coordinate for display. A grid value with many digits, such as 15/29, is rounded to a hundredth of the
    /// spacing.
    pub fn typed(&self, x: f64) -> f64 {
        let is_short = || format!("{x:.7e}").parse() == Ok(x);
        match self.grain.filter(|_| !is_short()) {
            Some((scale, step)) => to_decimal_place(x, 0.01 * (x - scale.unwarp(scale.warp(x) - step))),
            None => x,
        }
    }

    /// How far a number may lie from a listed value, and still be read as that value: a millionth of the range, or of
    /// the value if that is less, so that the small values of a log-spaced list stay distinct.
    pub fn rounding(&self, value: f64) -> f64 {
        1e-6 * (self.high - self.low).min(value.abs()).max(1e-6 * value.abs())
    }

    /// A coordinate without the decimals that lie below [`Self::rounding`], such as those of a 32-bit float.
    pub fn shortened(&self, x: f64) -> f64 {
        to_decimal_place(x, self.rounding(x).min(1.0))
    }

    /// The nearest allowed coordinate.
    pub fn snap(&self, x: f64) -> f64 {
        let Some(steps) = &self.steps else { return x.clamp(self.low, self.high) };
        let above = steps.partition_point(|step| *step < x).min(steps.len() - 1);
        let (below, above) = (steps[above.saturating_sub(1)], steps[above]);
        if self.gap(x, below).abs() <= self.gap(x, above).abs() { below } else { above }
    }

    /// Maps a fraction in [0, 1] to a coordinate, uniformly on the dimension's scale or over its steps.
    pub fn at_share(&self, fraction: f64) -> f64 {
        let [low, high] = self.warped_bounds();
        match self.steps.as_deref() {
            // Each step gets its share of the log scale, since whole numbers crowd at the upper end.
            Some(steps @ [first, second, ..]) if self.scale.is_log() => {
                let [below, above] =
                    [self.gap(*second, *first), self.gap(self.high, steps[steps.len() - 2])].map(|gap| 0.5 * gap);
                self.snap(self.scale.unwarp(low - below + (high + above - low + below) * fraction))
            }
            Some(steps) => steps[((fraction * steps.len() as f64) as usize).min(steps.len() - 1)],
            None => self.unwarp(low + (high - low) * fraction),
        }
    }

    /// The lower and upper bound, on the dimension's scale.
    pub fn warped_bounds(&self) -> [f64; 2] {
        [self.scale.warp(self.low), self.scale.warp(self.high)]
    }

    /// Maps a value on the dimension's scale back to a coordinate, wrapped or clamped to the bounds.
    pub fn unwarp(&self, warped: f64) -> f64 {
        self.wrap(self.scale.unwarp(warped)).clamp(self.low, self.high)
    }

    /// For a periodic dimension, the equivalent coordinate in the first cycle. Otherwise `x`.
    pub fn wrap(&self, x: f64) -> f64 {
        match self.period {
            Some(Period { start, length }) if !(start..start + length).contains(&x) => {
                start + (x - start).rem_euclid(length)
            }
            _ => x,
        }
    }

    /// For a periodic dimension, the equivalent difference that goes the shorter way round. Otherwise `difference`.
    #[inline]
    pub fn shortest(&self, difference: f64) -> f64 {
        self.period.map_or(difference, |Period { length, .. }| difference - length * (difference / length).round())
    }

    /// The width of the range on the dimension's scale, or 1 for a categorical or fixed dimension.
    pub fn span(&self) -> f64 {
        self.extent(self.warped_bounds())
    }

    /// The bounds that the model normalises by, on the dimension's scale.
    pub fn modelled_bounds(&self) -> [f64; 2] {
        let [low, high] = self.warped_bounds();
        match self.observed.first().zip(self.observed.last()) {
            Some((least, most)) if self.keeps_bounds && self.period.is_none() => {
                [low.min(self.scale.warp(*least)), high.max(self.scale.warp(*most))]
            }
            _ => self.tried_bounds(),
        }
    }

    /// The observed range on the dimension's scale, or else the declared one.
    pub fn tried_bounds(&self) -> [f64; 2] {
        match self.observed[..] {
            _ if let Some(Period { start, length }) = self.period => [start, start + length],
            [low, .., high] if self.scale.warp(low) < self.scale.warp(high) => [low, high].map(|x| self.scale.warp(x)),
            _ => self.warped_bounds(),
        }
    }

    pub fn tried_centre(&self) -> f64 {
        0.5 * self.tried_bounds().iter().sum::<f64>()
    }

    /// The width of [`Self::modelled_bounds`], to which lengthscales are relative.
    pub fn modelled_span(&self) -> f64 {
        self.extent(self.modelled_bounds())
    }

    fn extent(&self, [low, high]: [f64; 2]) -> f64 {
        if self.levels.is_none() && high > low { high - low } else { 1.0 }
    }

    /// The difference `a − b` on the dimension's scale. Different levels are one unit apart, as under one-hot encoding,
    /// which keeps every kernel positive definite.
    #[inline]
    pub fn gap(&self, a: f64, b: f64) -> f64 {
        if self.levels.is_some() { f64::from(a != b) } else { self.shortest(self.scale.warp(a) - self.scale.warp(b)) }
    }

    pub fn level(&self, coordinate: f64) -> Option<&str> {
        Some(self.levels.as_ref().filter(|_| coordinate >= 0.0)?.get(coordinate as usize)?)
    }
}

/// Rounds to a multiple of the largest power of ten that is at most `unit`, with no binary rounding noise.
pub fn to_decimal_place(number: f64, unit: f64) -> f64 {
    let power = libm::log10(unit).floor();
    format!("{}e{power}", (number / libm::exp10(power)).round()).parse().unwrap_or(number) + 0.0
}

/// The indices of the dimensions, ordered by name. Work that follows this order is independent of the declared one.
pub fn by_name(dimensions: &[Dimension]) -> Vec<usize> {
    let mut axes: Vec<usize> = (0..dimensions.len()).collect();
    axes.sort_by_key(|&axis| &dimensions[axis].name);
    axes
}

/// Scrambled Sobol points in the unit cube, whose axes the dimensions take in order of name.
pub fn sobol_points(dimensions: &[Dimension], seed: u32) -> impl Iterator<Item = Vec<f64>> + use<> {
    let order = by_name(dimensions);
    (0..SOBOL_POINTS).map(move |index| {
        let mut point = vec![0.0; order.len()];
        for (rank, &axis) in (0..).zip(&order) {
            point[axis] = f64::from(sobol_burley::sample(index, rank, seed));
        }
        point
    })
}

/// The point with each inactive dimension set to its [inactive coordinate](Dimension::off).
pub fn switched(dimensions: &[Dimension], given: &[f64]) -> Vec<f64> {
    let mut point = given.to_vec();
    // Conditions may depend on each other, but not cyclically, so each pass resolves at least one more.
    for _ in dimensions.iter().filter(|axis| axis.when.is_some()) {
        point =
            dimensions.iter().zip(given).map(|(axis, x)| if axis.is_off(&point) { axis.off() } else { *x }).collect();
    }
    point
}
