//! Matchings in general graphs, by shrinking blossoms (Edmonds 1965).

use crate::runtime::{Buffer, Job, Result};

/// The mate of a node that has none.
pub(crate) const SINGLE: u32 = u32::MAX;

/// Two nodes that may be matched, and what that costs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pairing {
    pub nodes: [u32; 2],
    pub cost: f32,
}

/// Each node's mate, in a matching with as many pairs as possible and, among those, with the
/// cheapest dearest pair: the max-min matching of Lawler 1976, for weights that are negated costs.
/// The other pairs are cheap too, but their sum need not be the least.
///
/// Pairings are admitted from the cheapest up, and after each the matching is made a largest one of
/// those admitted. So the one that last made it grow is a cost that cannot be avoided.
pub(crate) fn max_min_matching(
    job: &Job,
    nodes: usize,
    pairings: &mut [Pairing],
) -> Result<Buffer<u32>> {
    pairings.sort_unstable_by(|a, b| a.cost.total_cmp(&b.cost).then(a.nodes.cmp(&b.nodes)));
    let mut forest = Forest {
        nodes: job.filled(nodes, Node::default())?,
        arcs: job.with_capacity(2 * pairings.len())?,
        queue: job.with_capacity(nodes)?,
        walks: 0,
    };
    forest.replant();
    for (step, pairing) in pairings.iter().enumerate() {
        forest.admit(pairing.nodes);
        // Replanting takes a few steps for each node, and may follow any pairing.
        if (step + 1).is_multiple_of(1 + (1 << 20) / nodes) {
            job.progress(step, pairings.len())?;
        }
    }
    job.collect(forest.nodes.iter().map(|node| node.mate))
}

#[derive(Clone, Copy)]
struct Node {
    mate: u32,
    last_arc: u32,
    /// The next node of an alternating path to the root that leaves this one by an unmatched edge.
    link: u32,
    /// Leads to the base of the outermost blossom that holds the node.
    base: u32,
    /// Whether an alternating path of even length reaches it from a single node.
    is_outer: bool,
    walk: u32,
}

impl Default for Node {
    fn default() -> Self {
        Self { mate: SINGLE, last_arc: SINGLE, link: SINGLE, base: 0, is_outer: false, walk: 0 }
    }
}

/// Alternating trees, one from each single node, grown as far as the admitted edges let them.
struct Forest {
    nodes: Buffer<Node>,
    /// A target, and the arc before this from the same node.
    arcs: Buffer<(u32, u32)>,
    /// Outer nodes whose arcs are yet to be followed.
    queue: Buffer<u32>,
    walks: u32,
}

impl Forest {
    fn node(&mut self, node: u32) -> &mut Node {
        &mut self.nodes[node as usize]
    }

    /// One more edge lets the matching grow by one pair at most.
    fn admit(&mut self, [a, b]: [u32; 2]) {
        for (from, to) in [(a, b), (b, a)] {
            let arc = self.arcs.len() as u32;
            let before = core::mem::replace(&mut self.node(from).last_arc, arc);
            self.arcs.push_within((to, before));
        }
        let (from, to) = if self.node(a).is_outer { (a, b) } else { (b, a) };
        if self.node(from).is_outer && (self.follow(from, to) || self.grow()) {
            self.replant();
        }
    }

    fn replant(&mut self) {
        self.queue.clear();
        for (number, node) in (0..).zip(&mut self.nodes) {
            (node.link, node.base, node.is_outer) = (SINGLE, number, node.mate == SINGLE);
            if node.is_outer {
                self.queue.push_within(number);
            }
        }
        let has_grown = self.grow();
        debug_assert!(!has_grown, "the matching was a largest one");
    }

    /// Grows the trees until two meet, and says whether they did.
    fn grow(&mut self) -> bool {
        let mut next = 0;
        while let Some(&from) = self.queue.get(next) {
            next += 1;
            let mut arc = self.node(from).last_arc;
            while let Some(&(to, before)) = self.arcs.get(arc as usize) {
                if self.follow(from, to) {
                    return true;
                }
                arc = before;
            }
        }
        self.queue.clear();
        false
    }

    /// Follows an edge from an outer node, and says whether that made the matching grow.
    fn follow(&mut self, from: u32, to: u32) -> bool {
        let target = *self.node(to);
        if !target.is_outer {
            if target.link == SINGLE {
                self.node(to).link = from;
                self.make_outer(target.mate);
            }
        } else if self.base(from) != self.base(to) {
            let Some(base) = self.common_base(from, to) else {
                self.augment(from, to);
                self.augment(to, from);
                return true;
            };
            let first = self.queue.len();
            self.relink(from, to, base);
            self.relink(to, from, base);
            // The blossom is made of the nodes that have just become outer, and their mates'.
            for place in first..self.queue.len() {
                let node = self.queue[place];
                let mate = self.node(node).mate;
                (self.node(node).base, self.node(mate).base) = (base, base);
            }
        }
        false
    }

    fn make_outer(&mut self, node: u32) {
        if !core::mem::replace(&mut self.node(node).is_outer, true) {
            self.queue.push_within(node);
        }
    }

    fn base(&mut self, mut node: u32) -> u32 {
        while self.node(node).base != node {
            let parent = self.node(node).base;
            self.node(node).base = self.node(parent).base;
            node = parent;
        }
        node
    }

    /// The base at which the paths from two outer nodes to their roots meet, if they do.
    fn common_base(&mut self, a: u32, b: u32) -> Option<u32> {
        self.walks += 1;
        let (walk, mut ends) = (self.walks, [a, b]);
        while ends != [SINGLE; 2] {
            if ends[0] != SINGLE {
                let base = self.base(ends[0]);
                if core::mem::replace(&mut self.node(base).walk, walk) == walk {
                    return Some(base);
                }
                let mate = self.node(base).mate;
                ends[0] = if mate == SINGLE { SINGLE } else { self.node(mate).link };
            }
            ends.reverse();
        }
        None
    }

    /// Gives one side of a new blossom its way to the root round the other side.
    fn relink(&mut self, mut node: u32, mut across: u32, base: u32) {
        while self.base(node) != base {
            self.node(node).link = across;
            across = self.node(node).mate;
            self.make_outer(across);
            node = self.node(across).link;
        }
    }

    /// Gives an outer node a new mate, and swaps the pairs all the way to its root.
    fn augment(&mut self, mut node: u32, mut mate: u32) {
        loop {
            let left = core::mem::replace(&mut self.node(node).mate, mate);
            if left == SINGLE {
                return;
            }
            (node, mate) = (self.node(left).link, left);
            self.node(left).mate = node;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::vec::Vec;

    use super::*;
    use crate::math::Random;
    use crate::runtime::Context;

    /// The most pairs and the least dearest cost, by trying every matching of the nodes in `free`.
    fn brute_force(pairings: &[Pairing], free: u32) -> (usize, f32) {
        if free == 0 {
            return (0, 0.0);
        }
        let lowest = free.trailing_zeros();
        let mut best = brute_force(pairings, free & (free - 1));
        for pairing in pairings.iter().filter(|pairing| pairing.nodes.contains(&lowest)) {
            let both = 1 << pairing.nodes[0] | 1 << pairing.nodes[1];
            if free & both == both {
                let (pairs, dearest) = brute_force(pairings, free & !both);
                let with = (pairs + 1, dearest.max(pairing.cost));
                if (with.0, -with.1) > (best.0, -best.1) {
                    best = with;
                }
            }
        }
        best
    }

    #[test]
    fn random_graphs_are_matched_as_well_as_by_brute_force() {
        let context = Context::hosted(1).unwrap();
        let mut random = Random::new(1);
        for _ in 0..20_000 {
            let (nodes, density) = (1 + random.below(14) as u32, 0.1 + 0.3 * random.uniform());
            let mut pairings = Vec::new();
            for (a, b) in (0..nodes).flat_map(|a| (0..a).map(move |b| (a, b))) {
                if random.uniform() < density {
                    pairings.push(Pairing { nodes: [a, b], cost: 1.0 + random.below(20) as f32 });
                }
            }
            let mates =
                max_min_matching(&Job::new(&context), nodes as usize, &mut pairings).unwrap();
            let is_used = |p: &&Pairing| [1, 0].map(|i| mates[p.nodes[i] as usize]) == p.nodes;
            let costs: Vec<_> = pairings.iter().filter(is_used).map(|p| p.cost).collect();
            assert_eq!(2 * costs.len(), mates.iter().filter(|&&mate| mate != SINGLE).count());
            let found = (costs.len(), costs.into_iter().fold(0.0, f32::max));
            assert_eq!(found, brute_force(&pairings, (1 << nodes) - 1), "{pairings:?}");
        }
    }
}
