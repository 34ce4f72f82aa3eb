//! XML as a tree, whose texts stay in the file's bytes. No entity is expanded, and no DTD is read.

use quick_xml::{
    Reader, XmlVersion,
    escape::unescape,
    events::{BytesStart, Event},
};
use wsindy_model::{Error, Result};

use super::numbers::{Bytes, parse};
use crate::{
    fault::damaged,
    limits::{MAX_DEPTH, MAX_ELEMENTS},
    naming::excerpt,
};

pub(super) const BOM: &[u8] = b"\xef\xbb\xbf";
/// VTK's element of raw bytes, which are no XML. Its text is the rest of the file.
pub(super) const APPENDED: &str = "AppendedData";

pub(super) struct Element {
    /// Without its namespace.
    pub name: String,
    attributes: Vec<(String, String)>,
    pub children: Vec<Element>,
    /// Its first text that is not blank, as it is written.
    pub content: Bytes,
}

impl Element {
    /// The root of a document.
    pub fn parse(file: &Bytes) -> Result<Self> {
        let file = file.part(if file.starts_with(BOM) { BOM.len() } else { 0 }..file.len());
        let mut reader = Reader::from_reader(&file[..]);
        let (mut open, mut count, mut text_start) = (Vec::<Self>::new(), 0, 0);
        loop {
            let before = reader.buffer_position() as usize;
            let event = reader.read_event().map_err(damaged)?;
            let after = reader.buffer_position() as usize;
            if matches!(event, Event::Text(_) | Event::GeneralRef(_)) {
                continue;
            }
            if let Some(inner) = open.last_mut().filter(|inner| inner.content.is_empty())
                && !file[text_start..before].trim_ascii_start().is_empty()
            {
                inner.content = file.part(text_start..before);
            }
            text_start = after;
            let closed = match &event {
                Event::Start(tag) | Event::Empty(tag) => {
                    count += 1;
                    check_size(count, open.len())?;
                    let is_appended = tag.local_name().into_inner() == APPENDED;
                    open.push(Self::new(
                        tag,
                        file.part(after..if is_appended { file.len() } else { after }),
                    )?);
                    if is_appended {
                        open.len()
                    } else {
                        usize::from(matches!(event, Event::Empty(_)))
                    }
                }
                Event::End(_) => 1,
                Event::DocType(text) if text.contains("<!ENTITY") => {
                    return Err(Error::input(
                        "the XML declares entities, which are never expanded",
                        "Write their values in their places",
                    ));
                }
                Event::Eof => return Err(damaged("its XML ends too soon")),
                _ => 0,
            };
            for _ in 0..closed {
                let element = open.pop().ok_or_else(|| damaged("a tag is closed twice"))?;
                let Some(parent) = open.last_mut() else { return Ok(element) };
                parent.children.push(element);
            }
        }
    }

    fn new(tag: &BytesStart, content: Bytes) -> Result<Self> {
        let mut attributes = Vec::new();
        // The check for repeated names takes quadratic time.
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(damaged)?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0).map_err(damaged)?;
            attributes.push((attribute.key.into_inner().to_owned(), value.into_owned()));
        }
        let name = tag.local_name().into_inner().to_owned();
        Ok(Self { name, attributes, children: Vec::new(), content })
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    /// The numbers in an attribute, which are none if it is absent.
    pub fn numbers(&self, name: &str) -> Result<Vec<f64>> {
        parse(self.get(name).unwrap_or_default().as_bytes())
    }

    /// An attribute that counts something.
    pub fn count(&self, name: &str) -> Result<Option<usize>> {
        let count = |text: &str| {
            text.trim().parse().map_err(|_| damaged(format!("{name} is {:?}", excerpt(text))))
        };
        self.get(name).filter(|text| !text.is_empty()).map(count).transpose()
    }

    pub fn text(&self) -> Result<String> {
        let text = str::from_utf8(&self.content).map_err(damaged)?;
        Ok(unescape(text.trim()).map_err(damaged)?.into_owned())
    }

    pub fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a Self> + Clone {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub fn child(&self, name: &str) -> Result<&Self> {
        self.all(name)
            .next()
            .ok_or_else(|| damaged(format!("{} has no {name}", excerpt(&self.name))))
    }

    /// Itself and all that it holds, in the file's order.
    pub fn descendants(&self) -> Vec<&Self> {
        [self].into_iter().chain(self.children.iter().flat_map(Self::descendants)).collect()
    }
}

fn check_size(elements: usize, depth: usize) -> Result<()> {
    if elements > MAX_ELEMENTS || depth >= MAX_DEPTH {
        return Err(Error::input(
            format!(
                "the XML is past the limit of {MAX_ELEMENTS} elements, or of {MAX_DEPTH} levels"
            ),
            "Save fewer frames in one series",
        ));
    }
    Ok(())
}
