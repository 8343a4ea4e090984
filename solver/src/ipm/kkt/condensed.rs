//! The Newton system with `z` eliminated, `A' W⁻² A x = rx + A' W⁻² rz`: for problems with blocks.
//!
//! Packs of blocks are factored on their own and joined by a dense Schur complement on the linking
//! variables. An equality counts as a row with a very large weight, which makes the matrix
//! positive definite; the small error of that is a residual that the next iteration removes.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::{MatMut, MatRef, Par};
use rayon::prelude::*;

use super::cholesky::{Factor, REGULARISATION, Workspace};
use super::symbolic::Symbolic;
use super::{Kkt, Response, Singular};
use crate::ipm::cones::Scaling;
use crate::ipm::form::{Form, Panel};
use crate::ipm::lanes::{Lanes, WIDTH, lanes, lanes_mut};
use crate::ipm::vector::{add_scaled, update};

/// Panels of one shape with their factors: the work of one thread.
struct ThreadWork<'a, const W: usize> {
    panels: &'a [Panel<W>],
    factors: Vec<Factor<W>>,
    work: Workspace<W>,
    schur: Vec<f64>,
}

impl<'a, const W: usize> ThreadWork<'a, W> {
    fn new(panels: &'a [Panel<W>], symbolic: &Symbolic, linking: usize) -> Self {
        let factors = panels.iter().map(|_| Factor::new(symbolic)).collect();
        Self {
            panels,
            factors,
            work: Workspace::new(symbolic),
            schur: vec![0.0; linking * linking],
        }
    }

    fn factor(&mut self, symbolic: &Symbolic, scaling: &Scaling) {
        self.schur.fill(0.0);
        for (panel, factor) in self.panels.iter().zip(&mut self.factors) {
            factor.update(symbolic, panel, scaling, &mut self.work, &mut self.schur);
        }
    }

    fn forward(&mut self, symbolic: &Symbolic, x: &[f64]) {
        for (panel, factor) in self.panels.iter().zip(&mut self.factors) {
            let (own, links) = factor.vector.split_at_mut(panel.shape.own);
            own.copy_from_slice(lanes(&x[panel.variables.clone()]));
            links.fill(Lanes::ZERO);
            factor.forward(symbolic);
        }
    }

    fn add_links(&self, x: &mut [f64]) {
        for (panel, factor) in self.panels.iter().zip(&self.factors) {
            panel.scatter(&factor.vector[panel.shape.own..], x);
        }
    }

    fn backward(&mut self, symbolic: &Symbolic, x: &[f64]) {
        for (panel, factor) in self.panels.iter().zip(&mut self.factors) {
            panel.gather(x, &mut factor.vector[panel.shape.own..]);
            factor.backward(symbolic);
        }
    }

    fn write_own(&self, x: &mut [f64]) {
        for (panel, factor) in self.panels.iter().zip(&self.factors) {
            lanes_mut(&mut x[panel.variables.clone()])
                .copy_from_slice(&factor.vector[..panel.shape.own]);
        }
    }
}

/// Runs `job` on each share of the work, on a thread each if there are several.
fn each_team<T: Send>(threads: &mut [T], job: impl Fn(&mut T) + Send + Sync) {
    match threads {
        [] => {}
        [only] => job(only),
        _ => threads.par_iter_mut().for_each(job),
    }
}

/// The factor of `A' W⁻² A`.
struct Normal<'a> {
    linking: usize,
    loose_symbolic: Symbolic,
    pack_symbolic: Symbolic,
    loose: ThreadWork<'a, 1>,
    threads: Vec<ThreadWork<'a, WIDTH>>,
    /// The Cholesky factor of the Schur complement, in the lower triangle.
    dense: Vec<f64>,
    memory: MemBuffer,
}

impl<'a> Normal<'a> {
    fn new(form: &'a Form, threads: usize) -> Self {
        let loose_symbolic = Symbolic::new(&form.loose.shape);
        let pack_shape = form.packs.first().map(|pack| pack.shape.clone()).unwrap_or_default();
        let pack_symbolic = Symbolic::new(&pack_shape);
        let share = form.packs.len().div_ceil(threads.max(1)).max(1);
        let thread = |packs| ThreadWork::new(packs, &pack_symbolic, form.linking);
        let needs = llt::factor::cholesky_in_place_scratch::<f64>(
            form.linking,
            Par::Seq,
            Default::default(),
        );
        Self {
            linking: form.linking,
            loose: ThreadWork::new(
                std::slice::from_ref(&form.loose),
                &loose_symbolic,
                form.linking,
            ),
            threads: form.packs.chunks(share).map(thread).collect(),
            loose_symbolic,
            pack_symbolic,
            dense: vec![0.0; form.linking * form.linking],
            memory: MemBuffer::new(needs),
        }
    }

    fn factor(&mut self, scaling: &Scaling) -> Result<(), Singular> {
        self.loose.factor(&self.loose_symbolic, scaling);
        each_team(&mut self.threads, |thread| thread.factor(&self.pack_symbolic, scaling));
        let (size, sum) = (self.linking, &mut self.loose.schur);
        self.threads.iter().for_each(|thread| add_scaled(sum, 1.0, &thread.schur));
        // Cancellation can leave the complement slightly indefinite; a heavier diagonal mends that.
        for extra in [1e-14, 1e-11, 1e-8, 1e-5] {
            for j in 0..size {
                self.dense[j * size + j] =
                    sum[j * size + j].abs() * (1.0 + extra) + REGULARISATION + extra;
                (j + 1..size)
                    .for_each(|i| self.dense[j * size + i] = sum[j * size + i] + sum[i * size + j]);
            }
            let matrix = MatMut::from_column_major_slice_mut(&mut self.dense, size, size);
            let stack = MemStack::new(&mut self.memory);
            if llt::factor::cholesky_in_place(
                matrix,
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .is_ok()
            {
                return Ok(());
            }
        }
        Err(Singular)
    }

    fn solve(&mut self, x: &mut [f64]) {
        let size = self.linking;
        self.loose.forward(&self.loose_symbolic, x);
        each_team(&mut self.threads, |thread| thread.forward(&self.pack_symbolic, x));
        self.loose.add_links(x);
        self.threads.iter().for_each(|thread| thread.add_links(x));
        llt::solve::solve_in_place(
            MatRef::from_column_major_slice(&self.dense, size, size),
            MatMut::from_column_major_slice_mut(&mut x[..size], size, 1),
            Par::Seq,
            MemStack::new(&mut self.memory),
        );
        self.loose.backward(&self.loose_symbolic, x);
        each_team(&mut self.threads, |thread| thread.backward(&self.pack_symbolic, x));
        self.loose.write_own(x);
        self.threads.iter().for_each(|thread| thread.write_own(x));
    }
}

pub struct Condensed<'a> {
    form: &'a Form,
    normal: Normal<'a>,
    refinements: usize,
    correction: Response,
    scratch: Vec<f64>,
}

impl<'a> Condensed<'a> {
    pub fn new(form: &'a Form, threads: usize) -> Self {
        let correction = Response::zeros(form.c.len(), form.b.len());
        Self {
            form,
            normal: Normal::new(form, threads),
            refinements: 0,
            correction,
            scratch: form.scratch(),
        }
    }
}

impl Kkt for Condensed<'_> {
    fn factor(&mut self, scaling: &Scaling) -> Result<(), Singular> {
        self.normal.factor(scaling)
    }

    fn solve(&mut self, scaling: &Scaling, [rx, rz]: [&[f64]; 2], out: &mut Response) {
        let Self { form, normal, correction, scratch, .. } = self;
        out.z.copy_from_slice(rz);
        scaling.weigh(&mut out.z);
        form.multiply_transposed(&out.z, &mut out.x, scratch);
        add_scaled(&mut out.x, 1.0, rx);
        normal.solve(&mut out.x);
        form.multiply(&out.x, &mut out.slack, scratch);
        add_scaled(&mut out.slack, -1.0, rz);
        out.z.copy_from_slice(&out.slack);
        scaling.weigh(&mut out.z);

        // The second block row holds by construction, so only the first is refined.
        for _ in 0..self.refinements {
            form.multiply_transposed(&out.z, &mut correction.x, scratch);
            update(&mut correction.x, rx, rx, |reached, rx, _| rx - reached);
            normal.solve(&mut correction.x);
            add_scaled(&mut out.x, 1.0, &correction.x);
            form.multiply(&correction.x, &mut correction.z, scratch);
            add_scaled(&mut out.slack, 1.0, &correction.z);
            scaling.weigh(&mut correction.z);
            add_scaled(&mut out.z, 1.0, &correction.z);
        }
        form.layout.clear_equalities(&mut out.slack);
    }

    fn take_care(&mut self) {
        self.refinements = (self.refinements + 1).min(2);
    }
}
