//! An XDMF file's references: to its own elements, and to arrays in HDF5 files beside it.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::Arc,
};

use rust_hdf5::LinkClass;
use wsindy_model::{Error, Result};

use super::path::select;
use crate::{
    fault::{damaged, refusal},
    hdf5::{DiskArray, Reader, guarded},
    limits::{Budget, MAX_DEPTH, count},
    meshes::{numbers::Numbers, references::resolve, xml::Element},
    naming::excerpt,
    scalar::Part,
    stored::Stored,
};

/// An array, and the number of its values.
#[derive(Clone)]
pub(super) struct Item {
    pub values: Numbers,
    pub size: usize,
}

pub(super) struct Document<'a> {
    path: &'a Path,
    root: &'a Element,
    /// Every frame repeats its references, so each is followed once.
    selected: HashMap<String, Vec<&'a Element>>,
    files: HashMap<PathBuf, Arc<Reader>>,
}

impl<'a> Document<'a> {
    pub fn new(path: &'a Path, root: &'a Element) -> Self {
        Self { path, root, selected: HashMap::new(), files: HashMap::new() }
    }

    fn select(&mut self, path: &str) -> Result<&[&'a Element]> {
        if !self.selected.contains_key(path) {
            self.selected.insert(path.into(), select(self.root, path)?);
        }
        Ok(&self.selected[path])
    }

    /// The element itself, or the one that its `Reference` names.
    fn referred(&mut self, mut element: &'a Element) -> Result<&'a Element> {
        for _ in 0..MAX_DEPTH {
            element = match element.get("Reference") {
                None => return Ok(element),
                Some("XML") => self.select(&element.text()?)?[0],
                Some(path) => self.select(path)?[0],
            };
        }
        Err(damaged("its references form a circle"))
    }

    /// The children of some name, with those that it includes from elsewhere in the file.
    pub fn children(&mut self, parent: &'a Element, name: &str) -> Result<Vec<&'a Element>> {
        let mut all = Vec::<&Element>::new();
        for child in &parent.children {
            if child.name != "include" {
                all.extend((child.name == name).then_some(child));
                continue;
            }
            if let Some(other) = child.get("href").filter(|href| !href.is_empty()) {
                return Err(Error::input(
                    format!(
                        "it includes {}, and links to other XML files are not followed",
                        excerpt(other)
                    ),
                    "Put that file's text in its place, as `xmllint --xinclude OLD > NEW` does",
                ));
            }
            let pointer = child.get("xpointer").unwrap_or_default();
            let path = pointer.strip_prefix("xpointer(").and_then(|path| path.strip_suffix(')'));
            // One of each is enough, and so includes cannot multiply the file.
            all.extend(self.select(path.unwrap_or(pointer))?.iter().find(|e| e.name == name));
        }
        all.into_iter().map(|element| self.referred(element)).collect()
    }

    /// The arrays that an element holds, of which there is at least one.
    pub fn items(&mut self, parent: &'a Element) -> Result<Vec<Item>> {
        let items = self.children(parent, "DataItem")?;
        if items.is_empty() {
            return Err(damaged(format!("{} has no DataItem", excerpt(&parent.name))));
        }
        items.into_iter().map(|item| self.item(item)).collect()
    }

    fn item(&mut self, item: &Element) -> Result<Item> {
        let kind = item.get("ItemType").or(item.get("Type")).unwrap_or("Uniform");
        let lengths = item.numbers("Dimensions")?;
        let size = count(&Vec::from_iter(lengths.iter().map(|&length| length as usize)));
        Budget::new().spend("one array", size)?;
        let values = match (kind, item.get("Format").unwrap_or("XML")) {
            ("Uniform", "XML") => Numbers::text(item.content.clone()),
            ("Uniform", "HDF") => self.heavy(&item.text()?)?,
            ("Uniform", other) | (other, _) => {
                let what = format!("XDMF with arrays of the kind {}", excerpt(other));
                return Err(refusal(
                    &what,
                    "Save each array whole in HDF5, or save the series as VTU",
                ));
            }
        };
        Ok(Item { values, size: size as usize })
    }

    /// The array at `file.h5:/group/name`.
    fn heavy(&mut self, address: &str) -> Result<Numbers> {
        let parts = address.rsplit_once(":/").or(address.split_once(':'));
        let (name, inner) =
            parts.ok_or_else(|| damaged(format!("{:?} names no array", excerpt(address))))?;
        let path = resolve(self.path, name)?;
        if !self.files.contains_key(&path) {
            let file = Reader::open_unnamed(&path).map_err(|error| error.about(name))?;
            self.files.insert(path.clone(), Arc::new(file));
        }
        let file = self.files[&path].clone();
        let (name, inner) = (name.to_owned(), inner.trim_start_matches('/').to_owned());
        Ok(Numbers::derived(path.join(&inner), Vec::new(), move |_| {
            read(&file, &inner).map_err(|error| error.about(&name))
        }))
    }
}

fn read(file: &Reader, path: &str) -> Result<Vec<f64>> {
    let groups = path.match_indices('/').map(|(end, _)| &path[..end]);
    let is_link = |path: &&str| {
        let class = guarded(|| file.file.root_group().link_class(path));
        matches!(class, Ok(LinkClass::External { .. } | LinkClass::Soft { .. }))
    };
    if let Some(link) = groups.chain([path]).find(is_link) {
        return Err(Error::input(
            format!("{} is a link, and links are not followed", excerpt(link)),
            "Name the array itself in the XDMF file",
        ));
    }
    let array = DiskArray::open(file, path, false, false);
    let array = array.ok_or_else(|| damaged(format!("it has no array {}", excerpt(path))))?;
    Budget::new().spend(path, count(&array.shape()))?;
    let whole: Vec<_> = array.shape().into_iter().map(|length| 0..length).collect();
    let values = array.read(&whole, Part::Real)?;
    Ok(values.as_slice().map_or_else(|| values.iter().copied().collect(), <[f64]>::to_vec))
}
