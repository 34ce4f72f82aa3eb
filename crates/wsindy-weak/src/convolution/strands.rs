//! Atoms as runs of powers, `head × U, head × U², …`, so that a kernel can form them in registers.

use super::features::Features;
use crate::atom::{Atom, Carrier, Catalogue};

/// Atoms that are each the one before times a factor. The first is the head times it.
#[derive(Clone, Debug)]
pub(super) struct Strand {
    /// The slots of the two in the tile.
    pub head: usize,
    pub factor: usize,
    /// Where each atom's sums go.
    pub outputs: Vec<usize>,
}

/// Strings atoms together, each with its output. `features` gains the heads.
pub(super) fn strands<'a>(
    atoms: impl Iterator<Item = (usize, &'a Atom)>,
    features: &mut Features,
) -> Vec<Strand> {
    let mut atoms: Vec<_> = atoms.collect();
    atoms.sort_by_key(|(_, atom)| atom.powers.iter().sum::<u32>());
    let mut strands: Vec<Strand> = Vec::new();
    // Each atom that a strand could go on from, with that strand's factor; and the strands' numbers.
    let (mut ends, mut owners) = (Catalogue::default(), Vec::new());
    for (output, atom) in atoms {
        let mut head = atom.clone();
        let factor = match atom.powers.iter().rposition(|&power| power > 0) {
            Some(variable) => {
                head.powers[variable] -= 1;
                variable
            }
            None => features.slot(&Atom { carrier: Carrier::One, ..atom.clone() }),
        };
        // Where a value is missing that factor is 0, so the indicator of such points is squared.
        let factor = if atom.carrier == Carrier::Missing { features.slot(atom) } else { factor };
        let owner = match ends.find(&(head.clone(), factor)) {
            Some(end) => owners[end],
            None => {
                strands.push(Strand { head: features.slot(&head), factor, outputs: Vec::new() });
                strands.len() - 1
            }
        };
        strands[owner].outputs.push(output);
        ends.place(&(atom.clone(), factor));
        owners.push(owner);
    }
    strands
}
