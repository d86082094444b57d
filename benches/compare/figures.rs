//! Taking measurements in turns, and reducing them to one figure for each channel.

use crate::channels::Contender;
use crate::options::Options;

/// The samples that each channel gave in one row.
pub struct Samples<T>([Vec<T>; Contender::ALL.len()]);

impl<T> Samples<T> {
    pub fn new() -> Self {
        Self(Default::default())
    }

    /// Lets the channels take turns, so that a change in the machine's speed falls on all alike.
    /// Each round starts with another channel. A turn may give any number of samples.
    pub fn add_round<I: IntoIterator<Item = T>>(
        &mut self,
        contenders: &[Contender],
        round: usize,
        mut turn: impl FnMut(Contender) -> I,
    ) {
        for &contender in contenders.iter().cycle().skip(round).take(contenders.len()) {
            self.0[contender as usize].extend(turn(contender));
        }
    }

    /// So many rounds, one straight after another.
    pub fn in_turns<I: IntoIterator<Item = T>>(
        contenders: &[Contender],
        rounds: usize,
        mut turn: impl FnMut(Contender) -> I,
    ) -> Self {
        let mut samples = Self::new();
        (0..rounds).for_each(|round| samples.add_round(contenders, round, &mut turn));
        samples
    }

    /// [`Self::in_turns`], with the channels and rounds of the command line.
    pub fn take(options: &Options, mut turn: impl FnMut(Contender) -> Option<T>) -> Self {
        Self::in_turns(&options.contenders, options.rounds, &mut turn)
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter().flatten()
    }

    /// The samples to `keep`, or `None` if that would take away all of some channel's.
    pub fn filter_for_all(&self, keep: impl Fn(&T) -> bool) -> Option<Self>
    where
        T: Clone,
    {
        let kept: [Vec<T>; Contender::ALL.len()] =
            self.0.each_ref().map(|all| all.iter().filter(|it| keep(it)).cloned().collect());
        let complete =
            kept.iter().zip(&self.0).all(|(kept, all)| kept.is_empty() == all.is_empty());
        complete.then_some(Self(kept))
    }

    pub fn reduce(&self, reduce: impl Fn(&[T]) -> f64) -> Figures {
        Figures::from_fn(|contender| match &self.0[contender as usize][..] {
            [] => f64::NAN,
            samples => reduce(samples),
        })
    }

    pub fn median(&self, figure: impl Fn(&T) -> f64) -> Figures {
        self.reduce(|samples| median(samples.iter().map(&figure).collect()))
    }

    pub fn max(&self, figure: impl Fn(&T) -> f64) -> Figures {
        self.reduce(|samples| samples.iter().map(&figure).fold(f64::NAN, f64::max))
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

pub fn geometric_mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(f64::ln).sum::<f64>() / count).exp()
}
