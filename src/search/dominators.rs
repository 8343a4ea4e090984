//! Which vertices lie on every way from the root to another, by the semi-NCA algorithm (Georgiadis,
//! Tarjan and Werneck, 2006). Unlike the iterative one, it takes a long loop in linear time.

use std::ops::Range;

/// The dominator tree of a directed graph.
pub struct Dominators {
    /// For each vertex, the places of its subtree in a preorder of that tree. Its own is the first.
    subtrees: Vec<Range<usize>>,
    /// For each vertex, its parent in that tree. The root is its own.
    pub nearest: Vec<usize>,
}

impl Dominators {
    /// `None` unless the root reaches each of `count` vertices.
    pub fn new<S: Iterator<Item = usize>, P: Iterator<Item = usize>>(
        count: usize,
        root: usize,
        successors: impl Fn(usize) -> S,
        predecessors: impl Fn(usize) -> P,
    ) -> Option<Self> {
        // From here on a vertex goes by its number in a depth-first search.
        let (mut number, mut vertices, mut parent) = (vec![usize::MAX; count], vec![], vec![]);
        let mut pending = vec![(root, 0)];
        while let Some((vertex, from)) = pending.pop() {
            if number[vertex] == usize::MAX {
                number[vertex] = vertices.len();
                pending.extend(successors(vertex).map(|next| (next, vertices.len())));
                vertices.push(vertex);
                parent.push(from);
            }
        }
        (vertices.len() == count).then_some(())?;

        let semi = semidominators(&parent, |at| predecessors(vertices[at]).map(|p| number[p]));
        let mut above = parent;
        for at in 1..count {
            while above[at] > semi[at] {
                above[at] = above[above[at]];
            }
        }
        let subtrees = preorder(&above);
        let nearest = number.iter().map(|&at| vertices[above[at]]).collect();
        Some(Self { subtrees: number.iter().map(|&at| subtrees[at].clone()).collect(), nearest })
    }

    /// Whether every way from the root to `lower` passes through `upper`.
    pub fn dominates(&self, upper: usize, lower: usize) -> bool {
        self.subtrees[upper].contains(&self.subtrees[lower].start)
    }
}

/// For each vertex, the earliest one that reaches it through later vertices only.
fn semidominators<P: Iterator<Item = usize>>(
    parent: &[usize],
    predecessors: impl Fn(usize) -> P,
) -> Vec<usize> {
    let mut semi: Vec<usize> = (0..parent.len()).collect();
    // `least[v]` is the least semidominator on the way up from `v` to just below `ancestor[v]`.
    let (mut least, mut ancestor, mut way) = (semi.clone(), parent.to_vec(), Vec::new());
    for at in (1..parent.len()).rev() {
        for prior in predecessors(at) {
            let is_done = |vertex: &usize| *vertex > at;
            way.extend(
                std::iter::successors(Some(prior), |&v| Some(ancestor[v])).take_while(is_done),
            );
            way.pop();
            while let Some(vertex) = way.pop() {
                least[vertex] = least[vertex].min(least[ancestor[vertex]]);
                ancestor[vertex] = ancestor[ancestor[vertex]];
            }
            semi[at] = semi[at].min(least[prior]);
        }
        least[at] = semi[at];
    }
    semi
}

/// The places of each subtree, in a tree whose vertices come after their parents.
fn preorder(parent: &[usize]) -> Vec<Range<usize>> {
    let mut sizes = vec![1; parent.len()];
    (1..parent.len()).rev().for_each(|at| sizes[parent[at]] += sizes[at]);
    let mut subtrees = vec![0..1; parent.len()];
    for at in 1..parent.len() {
        let start = subtrees[parent[at]].end;
        subtrees[parent[at]].end += sizes[at];
        subtrees[at] = start..start + 1;
    }
    subtrees
}

#[cfg(test)]
mod tests {
    use super::Dominators;

    const COUNT: usize = 9;

    fn reaches(edges: &[(usize, usize)], without: usize, target: usize) -> bool {
        let mut reached = [false; COUNT];
        reached[0] = without != 0;
        for &(from, to) in edges.iter().cycle().take(COUNT * edges.len()) {
            reached[to] |= reached[from] && to != without;
        }
        reached[target]
    }

    #[test]
    fn a_vertex_dominates_what_its_removal_cuts_off() {
        let (mut state, mut connected) = (1_usize, 0);
        let mut draw = || {
            state = state.wrapping_mul(1_103_515_245).wrapping_add(12_345) % (1 << 31);
            (state >> 16) % COUNT
        };
        for _ in 0..2000 {
            let edges: Vec<_> = (0..20).map(|_| (draw(), draw())).collect();
            let after = |at| edges.iter().filter(move |edge| edge.0 == at).map(|edge| edge.1);
            let before = |at| edges.iter().filter(move |edge| edge.1 == at).map(|edge| edge.0);
            let found = Dominators::new(COUNT, 0, after, before);
            assert_eq!(found.is_some(), (0..COUNT).all(|at| reaches(&edges, COUNT, at)));
            let Some(found) = found else { continue };
            connected += 1;
            for (upper, lower) in (0..COUNT * COUNT).map(|pair| (pair / COUNT, pair % COUNT)) {
                assert_eq!(found.dominates(upper, lower), !reaches(&edges, upper, lower));
            }
        }
        assert!(connected > 200);
    }
}
