//! One coordinate of a space, and the scale on which its differences are measured.

use std::fmt;
use std::sync::Arc;

/// A list is only taken for logarithmic if its ends are this many times apart: a decade and a half.
const LEAST_RATIO: f64 = 30.0;
/// And if its widest step, as a share of the whole, shrinks at least to this on that scale.
const EVENING: f64 = 2.0 / 3.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Scale {
    /// Linear, unless the model finds the values to step by ratios.
    Unstated,
    Linear,
    /// Smaller numbers count as `floor`, a decade below the least positive one, so that a control at 0 has a place.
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

    /// The logarithmic scale, if these ascending values step by ratios across decades.
    pub fn found_in(values: &[f64]) -> Option<Self> {
        let scale = Self::logarithmic(values)?;
        let positive = &values[values.partition_point(|value| *value == 0.0)..];
        let (first, last) = (positive[0], positive[positive.len() - 1]);
        let widest_step = |scale: Self| {
            let steps = positive.windows(2).map(|pair| scale.warp(pair[1]) - scale.warp(pair[0]));
            steps.fold(0.0, f64::max) / (scale.warp(last) - scale.warp(first))
        };
        (last >= LEAST_RATIO * first && widest_step(scale) <= EVENING * widest_step(Self::Linear)).then_some(scale)
    }

    /// With its floor below these ascending values too.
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

/// A test of a whole point.
#[derive(Clone)]
pub struct Rule(Arc<Test>);

type Test = dyn Fn(&[f64]) -> bool + Send + Sync;

impl Rule {
    pub fn new(test: impl Fn(&[f64]) -> bool + Send + Sync + 'static) -> Self {
        Self(Arc::new(test))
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

/// What a context's coordinate does to an action's, if it is an offset.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Offset {
    /// The dimension of the action.
    pub axis: usize,
    /// Whether it is a share of that coordinate, and not in its unit.
    pub is_relative: bool,
}

/// One coordinate of a space.
#[derive(Debug, Clone)]
pub struct Dimension {
    pub name: String,
    /// The names of a categorical dimension, whose coordinates are indices into this list.
    pub levels: Option<Vec<String>>,
    pub low: f64,
    pub high: f64,
    pub scale: Scale,
    /// The only coordinates that it takes within a box, in ascending order.
    pub steps: Option<Arc<[f64]>>,
    /// Numbers that describe the names: for each descriptor, a value from 0 to 1 for each name.
    pub descriptors: Vec<Arc<[f64]>>,
    /// Where this fails, the dimension is switched off.
    pub when: Option<Rule>,
    /// In a study, the numbers that its model is measured against, in ascending order. They are the sheet's, so that
    /// the range which is declared changes only what is proposed.
    pub observed: Arc<[f64]>,
    pub offset: Option<Offset>,
    /// The step and the scale that it is even on, where its values were made by dividing a range.
    pub grain: Option<(Scale, f64)>,
}

impl Dimension {
    /// Any number between these two.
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
            offset: None,
            grain: None,
        }
    }

    /// Its coordinate while it is off: 0, or the index of no name.
    pub fn off(&self) -> f64 {
        if self.levels.is_some() { -1.0 } else { 0.0 }
    }

    #[inline]
    pub fn is_off(&self, point: &[f64]) -> bool {
        self.when.as_ref().is_some_and(|when| !when.holds(point))
    }

    /// Widened to take that coordinate too, if it can be off.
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

    /// A coordinate as a person would type it. One such as 15/29 is rounded to a hundredth of its step.
    pub fn typed(&self, x: f64) -> f64 {
        let is_short = || format!("{x:.7e}").parse() == Ok(x);
        match self.grain.filter(|_| !is_short()) {
            Some((scale, step)) => to_decimal_place(x, 0.01 * (x - scale.unwarp(scale.warp(x) - step))),
            None => x,
        }
    }

    /// The nearest coordinate that it takes.
    pub fn snap(&self, x: f64) -> f64 {
        let Some(steps) = &self.steps else { return x.clamp(self.low, self.high) };
        let above = steps.partition_point(|step| *step < x).min(steps.len() - 1);
        let (below, above) = (steps[above.saturating_sub(1)], steps[above]);
        if self.gap(x, below).abs() <= self.gap(x, above).abs() { below } else { above }
    }

    /// The coordinate that lies this share of the way through it, where each step has an equal part.
    pub fn at_share(&self, share: f64) -> f64 {
        let [low, high] = self.warped_bounds();
        match &self.steps {
            Some(steps) => steps[((share * steps.len() as f64) as usize).min(steps.len() - 1)],
            None => self.unwarp(low + (high - low) * share),
        }
    }

    /// The least and the greatest coordinate, on its scale.
    pub fn warped_bounds(&self) -> [f64; 2] {
        [self.scale.warp(self.low), self.scale.warp(self.high)]
    }

    /// The coordinate that lies at `warped` on its scale, kept within its bounds.
    pub fn unwarp(&self, warped: f64) -> f64 {
        self.scale.unwarp(warped).clamp(self.low, self.high)
    }

    /// The extent of the coordinates, or 1 where there is none to scale by.
    pub fn span(&self) -> f64 {
        self.extent(self.warped_bounds())
    }

    /// Its bounds as a model sees them, on its scale.
    pub fn modelled_bounds(&self) -> [f64; 2] {
        match self.observed[..] {
            [low, .., high] if self.scale.warp(low) < self.scale.warp(high) => [low, high].map(|x| self.scale.warp(x)),
            _ => self.warped_bounds(),
        }
    }

    /// What a lengthscale is measured against.
    pub fn modelled_span(&self) -> f64 {
        self.extent(self.modelled_bounds())
    }

    fn extent(&self, [low, high]: [f64; 2]) -> f64 {
        if self.levels.is_none() && high > low { high - low } else { 1.0 }
    }

    /// Different names are one unit apart, as under one-hot coding, which keeps every kernel positive definite.
    #[inline]
    pub fn gap(&self, a: f64, b: f64) -> f64 {
        if self.levels.is_some() { f64::from(a != b) } else { self.scale.warp(a) - self.scale.warp(b) }
    }

    pub fn level(&self, coordinate: f64) -> Option<&str> {
        Some(self.levels.as_ref().filter(|_| coordinate >= 0.0)?.get(coordinate as usize)?)
    }
}

/// The nearest multiple of the greatest power of ten that is at most `unit`, with no trace of binary rounding.
pub fn to_decimal_place(number: f64, unit: f64) -> f64 {
    let power = libm::log10(unit).floor();
    format!("{}e{power}", (number / libm::exp10(power)).round()).parse().unwrap_or(number) + 0.0
}

/// The point with each dimension that is off at its coordinate for that.
pub fn switched(dimensions: &[Dimension], given: &[f64]) -> Vec<f64> {
    let mut point = given.to_vec();
    // One may depend on another, but never on itself, so each pass settles one more at least.
    for _ in dimensions.iter().filter(|axis| axis.when.is_some()) {
        point =
            dimensions.iter().zip(given).map(|(axis, x)| if axis.is_off(&point) { axis.off() } else { *x }).collect();
    }
    point
}
