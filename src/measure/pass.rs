//! One pass over the boundary, shared among threads.

use std::cell::Cell;
use std::sync::Arc;

use rayon::prelude::*;

use super::density::{Density, Probe};
use super::memory::{Memory, Patches, Recall};
use super::shallows::SHALLOW;
use super::sums::{Sum, Sums};
use crate::boundary::free::{Cover, Item, Margins, Piece};
use crate::boundary::{Layout, Patch, Tallies, Tally};
use crate::solid::{Fingerprints, Motions, Scene};

/// The sheets are dealt out to this many tasks, whose totals are added in order. It does not depend on the number of
/// threads, so neither does any bit of the result.
const TASKS: usize = 64;
/// The rounding in one term of a rule, which is a product of about a dozen numbers.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// The most intervals that refinement adds to one cell or edge, inner ones included: enough for a kink across it.
pub(super) const CELL_BUDGET: usize = 60_000;

/// What to integrate, and how closely.
pub(super) struct Pass<'a, D, const V: usize> {
    pub scene: &'a Scene,
    pub motions: &'a Motions,
    pub density: &'a D,
    pub parameters: usize,
    pub tolerance: f64,
    /// Whether to skip the faces that add nothing to a derivative. The values are then meaningless.
    pub is_moving_only: bool,
    pub memory: Option<&'a Memory>,
}

/// The totals and the working memory of one task.
pub(super) struct Task {
    pub sums: Sums,
    pub probe: Probe,
    pub tallies: Tallies,
    pub margins: Margins,
    pub units: Vec<f64>,
    pub budget: Cell<usize>,
    /// What each patch came to, if there is a memory.
    patches: Vec<(u64, Arc<Sums>)>,
}

thread_local! {
    /// Room that a thread takes from one task to the next, since fresh pages cost more than a small face does.
    static TALLIES: Cell<Tallies> = Cell::default();
}

/// One function's integral from a tally. `blur` is the measure that rounding leaves uncertain.
#[inline]
pub(super) fn term(tally: &Tally, units: &[f64], index: usize, blur: f64) -> Sum {
    let scale = units[index] * tally.sizes[0];
    let rounding = ROUNDING * (tally.sizes[index] + scale) + units[index] * blur;
    Sum { value: tally.values[index], error: tally.errors[index] + rounding, scale }
}

/// Runs `work` on every sheet, and returns the tasks' states in a fixed order.
pub(super) fn for_each_sheet<T: Send>(
    scene: &Scene,
    start: impl Fn() -> T + Sync,
    work: impl Fn(&mut T, usize) + Sync,
) -> Vec<T> {
    for_each(scene.sheets.len(), start, work)
}

/// Runs `work` on every piece of the boundary, and returns the tasks' states in a fixed order.
pub(super) fn for_each_piece<T: Send>(
    cover: Cover<'_>,
    start: impl Fn() -> T + Sync,
    work: impl Fn(&mut T, Piece<'_>) + Sync,
) -> Vec<T> {
    let items = cover.items();
    for_each(items.len(), start, |state, item| cover.visit(&items[item], &mut |piece| work(state, piece)))
}

fn for_each<T: Send>(count: usize, start: impl Fn() -> T + Sync, work: impl Fn(&mut T, usize) + Sync) -> Vec<T> {
    let run = |first: usize| {
        let mut state = start();
        (first..count).step_by(TASKS).for_each(|item| work(&mut state, item));
        state
    };
    (0..TASKS.min(count)).into_par_iter().with_max_len(1).map(run).collect()
}

impl<D: Density<V>, const V: usize> Pass<'_, D, V> {
    /// The totals, and what was learnt about a user's function.
    pub fn run(&self) -> (Sums, Probe) {
        let start = || Task {
            sums: Sums::new(V + 1, self.parameters),
            probe: Probe::default(),
            tallies: Default::default(),
            margins: Margins::default(),
            units: Vec::new(),
            budget: Cell::new(0),
            patches: Vec::new(),
        };
        let mut total = start();
        let cover = Cover::new(self.scene, Some(self.motions));
        let (skins, items) = (self.scene.skins.iter(), cover.items());
        let stretches: Vec<_> =
            skins.flat_map(|skin| skin.stretches.iter().map(move |stretch| (skin, stretch))).collect();
        let recall = self.recall();
        let add = |task: &mut Task, item: usize| {
            task.tallies = TALLIES.take();
            match item.checked_sub(items.len()) {
                None => self.add_item(task, cover, &items[item], recall.as_ref()),
                Some(rank) => self.add_stretch(task, stretches[rank].0, stretches[rank].1),
            }
            TALLIES.set(std::mem::take(&mut task.tallies));
        };
        let mut patches = Patches::default();
        for task in for_each(items.len() + stretches.len(), start, add) {
            total.sums.absorb(&task.sums);
            total.probe.jumps_in_space |= task.probe.jumps_in_space;
            total.probe.has_switches |= task.probe.has_switches;
            total.probe.deciding.extend(task.probe.deciding);
            patches.extend(task.patches);
        }
        if let Some(recall) = recall {
            recall.keep(patches);
        }
        (total.sums, total.probe)
    }

    fn recall(&self) -> Option<Recall<'_>> {
        let (memory, density) = (self.memory.filter(|_| !self.is_moving_only)?, self.density.identity()?);
        let kind = (density, self.parameters, self.tolerance.to_bits());
        Some(memory.recall(kind, Fingerprints::new(self.scene, self.motions)?))
    }

    fn moves(&self, literals: &[usize]) -> bool {
        literals.iter().any(|&literal| !self.motions.of(literal).drives.is_empty())
    }

    fn add_item(&self, task: &mut Task, cover: Cover<'_>, item: &Item, recall: Option<&Recall<'_>>) {
        let is_still = matches!(item, &Item::Sheet(sheet) if !self.moves(&self.scene.sheets[sheet].literals));
        if self.is_moving_only && is_still && !self.density.has_surface() && self.scene.implicits.is_empty() {
            return;
        }
        cover.visit(item, &mut |piece| match piece {
            Piece::Swept(patch) => match recall {
                Some(recall) => self.add_recalled(task, patch, recall),
                None => self.add_patch(task, patch, !(self.is_moving_only && is_still)),
            },
            Piece::Plotted(plot) => self.add_plot(task, plot),
            Piece::Lost(lost) => self.add_loss(task, &lost),
        });
    }

    fn add_recalled(&self, task: &mut Task, patch: &Patch<'_>, recall: &Recall<'_>) {
        let key = recall.key(patch);
        let own = recall.known.get(&key).cloned().unwrap_or_else(|| {
            let others = std::mem::replace(&mut task.sums, Sums::new(V + 1, self.parameters));
            self.add_patch(task, patch, true);
            Arc::new(std::mem::replace(&mut task.sums, others).closed())
        });
        task.sums.absorb(&own);
        task.patches.push((key, own));
    }

    fn add_patch(&self, task: &mut Task, patch: &Patch<'_>, has_cells: bool) {
        let has_edges = self.density.has_surface() && self.moves(&patch.literals);
        if let Some(sheet) = patch.sheet.filter(|_| has_cells || has_edges) {
            let layout = Layout::new(patch, Some(self.motions));
            layout.cells.iter().filter(|_| has_cells).for_each(|cell| self.add_cell(task, &layout, sheet, cell));
            if has_edges {
                self.add_edges(task, &layout, sheet);
            }
            for edge in &layout.edges {
                self.add_flat_cone(task, &layout, edge);
                if edge.sine < SHALLOW {
                    self.add_shallow(task, &layout, sheet, edge);
                }
            }
        }
    }
}
