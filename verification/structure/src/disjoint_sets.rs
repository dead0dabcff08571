//! Union-find over `0..n`, with path halving. The least member of a set stands for it.

pub struct DisjointSets(Vec<usize>);

impl DisjointSets {
    pub fn new(size: usize) -> Self {
        Self((0..size).collect())
    }

    pub fn find(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    pub fn unite(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b)] = a.min(b);
    }

    /// The sets of these members, each in rising order.
    pub fn group(mut self, members: impl Iterator<Item = usize>) -> Vec<Vec<usize>> {
        let mut pairs: Vec<_> = members.map(|member| (self.find(member), member)).collect();
        pairs.sort_unstable();
        pairs.chunk_by(|a, b| a.0 == b.0).map(|set| set.iter().map(|&(_, member)| member).collect()).collect()
    }
}
