//! The little of XPath by which XDMF files refer to their own elements.

use wsindy_model::{Error, Result};

use crate::{meshes::xml::Element, naming::excerpt};

/// The elements at a path such as `//Grid[@Name="mesh"]/Grid[1]/*[self::Topology or self::Geometry]`.
pub(super) fn select<'a>(root: &'a Element, path: &str) -> Result<Vec<&'a Element>> {
    let found = follow(root, path.trim()).filter(|found| !found.is_empty());
    found.ok_or_else(|| {
        Error::input(
            format!("it refers to {}, which is not found in it", excerpt(path)),
            "Write the mesh into the file, before the fields",
        )
    })
}

fn follow<'a>(root: &'a Element, path: &str) -> Option<Vec<&'a Element>> {
    let (mut siblings, mut rest) = match path.strip_prefix("//") {
        Some(rest) => (Vec::from_iter(root.descendants().iter().map(|e| &e.children[..])), rest),
        None => (vec![std::slice::from_ref(root)], path.strip_prefix('/')?),
    };
    loop {
        let name;
        (name, rest) = rest.split_at(rest.find(['[', '/']).unwrap_or(rest.len()));
        let named = |all: &'a [Element]| {
            Vec::from_iter(all.iter().filter(|e| name == "*" || e.name == name))
        };
        let mut groups: Vec<_> = siblings.into_iter().map(named).collect();
        while let Some(inside) = rest.strip_prefix('[') {
            let test;
            (test, rest) = inside.split_once(']')?;
            for group in &mut groups {
                let mut place = 1..;
                group.retain(|element| passes(element, place.next(), test.trim()));
            }
        }
        if rest.is_empty() {
            return Some(groups.concat());
        }
        rest = rest.strip_prefix('/')?;
        siblings = groups.iter().flatten().map(|&element| &element.children[..]).collect();
    }
}

fn passes(element: &Element, place: Option<usize>, test: &str) -> bool {
    match test.strip_prefix('@').and_then(|test| test.split_once('=')) {
        Some((name, value)) => {
            element.get(name.trim()) == Some(value.trim().trim_matches(['"', '\'']))
        }
        None => {
            test.parse().ok() == place
                || test
                    .split(" or ")
                    .any(|one| one.trim().strip_prefix("self::") == Some(&element.name))
        }
    }
}
