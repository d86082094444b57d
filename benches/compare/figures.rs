//! Reducing samples to one figure for each channel.

use std::collections::BTreeMap;

use crate::channels::Contender;

/// The samples that each channel gave in one row, by round.
pub struct Samples<T>([BTreeMap<usize, T>; Contender::ALL.len()]);

impl<T> Samples<T> {
    pub fn new() -> Self {
        Self(Default::default())
    }

    /// So many samples of each channel, of something that stolen time does not change.
    pub fn untimed(
        contenders: &[Contender],
        rounds: usize,
        mut turn: impl FnMut(Contender) -> Option<T>,
    ) -> Self {
        let mut samples = Self::new();
        for round in 0..rounds {
            for &contender in contenders {
                samples.0[contender as usize].extend(turn(contender).map(|it| (round, it)));
            }
        }
        samples
    }

    pub fn insert(&mut self, contender: Contender, round: usize, sample: T) {
        self.0[contender as usize].insert(round, sample);
    }

    /// These samples, with those of `fallback` for a channel that has none.
    pub fn or(mut self, fallback: Self) -> Self {
        for (own, fallback) in self.0.iter_mut().zip(fallback.0) {
            if own.is_empty() {
                *own = fallback;
            }
        }
        self
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter().flat_map(BTreeMap::values)
    }

    /// The samples to `keep`, or `None` if that would take away all of some channel's.
    pub fn filter_for_all(&self, keep: impl Fn(&T) -> bool) -> Option<Self>
    where
        T: Clone,
    {
        let mut kept = self.0.clone();
        kept.iter_mut().for_each(|samples| samples.retain(|_, sample| keep(sample)));
        let complete =
            kept.iter().zip(&self.0).all(|(kept, all)| kept.is_empty() == all.is_empty());
        complete.then_some(Self(kept))
    }

    pub fn reduce(&self, reduce: impl Fn(&[&T]) -> f64) -> Figures {
        Figures::from_fn(|it| match &Vec::from_iter(self.0[it as usize].values())[..] {
            [] => f64::NAN,
            samples => reduce(samples),
        })
    }

    pub fn median(&self, figure: impl Fn(&T) -> f64) -> Figures {
        self.reduce(|samples| median(samples.iter().map(|it| figure(it)).collect()))
    }

    pub fn max(&self, figure: impl Fn(&T) -> f64) -> Figures {
        self.reduce(|samples| samples.iter().map(|it| figure(it)).fold(f64::NAN, f64::max))
    }

    pub fn by_round(&self, figure: impl Fn(&T) -> f64) -> Vec<Figures> {
        let rounds = self.0.iter().flat_map(BTreeMap::keys).max().map_or(0, |last| last + 1);
        let in_round = |round| {
            Figures::from_fn(|it| self.0[it as usize].get(&round).map_or(f64::NAN, &figure))
        };
        (0..rounds).map(in_round).collect()
    }
}

/// One figure for each channel. NaN stands for a channel that was not measured, and carries
/// through to every ratio that depends on it.
#[derive(Clone, Copy)]
pub struct Figures([f64; Contender::ALL.len()]);

impl Figures {
    pub fn from_fn(figure: impl FnMut(Contender) -> f64) -> Self {
        Self(Contender::ALL.map(figure))
    }

    pub fn of(&self, contender: Contender) -> f64 {
        self.0[contender as usize]
    }

    /// Which of `rivals` has the lowest cost, if any was measured.
    pub fn best_of(&self, rivals: &[Contender]) -> Option<Contender> {
        let measured = rivals.iter().copied().filter(|&rival| !self.of(rival).is_nan());
        measured.min_by(|&one, &other| self.of(one).total_cmp(&self.of(other)))
    }

    /// The lowest cost among `rivals` over wfchan's: above 1 when wfchan is ahead.
    pub fn lead_over(&self, rivals: &[Contender]) -> f64 {
        self.lead_of(Contender::Wfchan, rivals)
    }

    /// [`Self::lead_over`] for either build of wfchan.
    pub fn lead_of(&self, build: Contender, rivals: &[Contender]) -> f64 {
        let costs = rivals.iter().map(|&rival| self.of(rival));
        costs.fold(f64::NAN, f64::min) / self.of(build)
    }
}

pub fn median(mut values: Vec<f64>) -> f64 {
    if values.is_empty() {
        return f64::NAN;
    }
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

/// The lower and the upper quartile of those values that are not NaN.
pub fn middle_half(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let mut values: Vec<_> = values.filter(|value| !value.is_nan()).collect();
    values.sort_by(f64::total_cmp);
    match values.len() {
        0 => [f64::NAN; 2],
        count => [values[count / 4], values[count - 1 - count / 4]],
    }
}

pub fn geometric_mean(values: impl Iterator<Item = f64>) -> f64 {
    let logarithms: Vec<_> = values.map(f64::ln).collect();
    (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp()
}
