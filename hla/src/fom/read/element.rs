//! XML as the object model formats use it, within bounds.

use roxmltree::{Document, Error, Node, ParsingOptions};
use smol_str::SmolStr;

use super::source::{MAX_NESTING, MAX_NODES, Source, is_blank};
use crate::fom::error::Location;
use crate::fom::module::Entry;
use crate::fom::{FomError, Module};

const MAX_ENTITIES: usize = 256;
/// The parser expands at most this many entities for one reference in the document.
const MAX_NESTED_REFERENCES: usize = 256;

pub(super) fn parse<'a>(source: &Source<'a>) -> Result<Document<'a>, FomError> {
    check_entities(source)?;
    let options = ParsingOptions { allow_dtd: true, nodes_limit: MAX_NODES, ..Default::default() };
    let document = Document::parse_with_options(source.text, options)
        .map_err(|error| malformed(source, &error))?;
    let mut open = Vec::new();
    for node in document.descendants().filter(Node::is_element) {
        while open.last().is_some_and(|&last| Some(last) != node.parent()) {
            open.pop();
        }
        open.push(node);
        if open.len() > MAX_NESTING {
            let cause = format!("elements are nested more than {MAX_NESTING} deep");
            return Err(source.error(node.range().start, cause, "flatten them"));
        }
    }
    Ok(document)
}

/// The parser bounds how entities nest, but not how much text they add up to.
fn check_entities(source: &Source) -> Result<(), FomError> {
    let (mut longest, mut expansions) = (0, 1);
    for (count, (offset, _)) in source.text.match_indices("<!ENTITY").enumerate() {
        let rest = source.text[offset..].trim_start_matches(|c| c != '"' && c != '\'');
        let value = rest.chars().next().and_then(|quote| rest.split(quote).nth(1)).unwrap_or("");
        longest = value.len().max(longest);
        if value.contains('&') {
            expansions = MAX_NESTED_REFERENCES;
        }
        let references = source.text.matches('&').count();
        let most_bytes = longest.saturating_mul(expansions).saturating_mul(references);
        if count == MAX_ENTITIES || most_bytes > Module::MAX_BYTES {
            let cause = "the entities are too many, or could expand to too much text";
            return Err(source.error(offset, cause, "write their text in place"));
        }
    }
    Ok(())
}

fn malformed(source: &Source, error: &Error) -> FomError {
    let (start, position) = (source.place(0), error.pos());
    let place = match error {
        Error::UnclosedRootNode | Error::UnexpectedEndOfStream | Error::NoRootNode => {
            source.place(source.text.len())
        }
        Error::NodesLimitReached => {
            let cause = format!("the file has more than {MAX_NODES} XML nodes");
            return FomError::in_file(source.name, cause, "split it into modules");
        }
        _ if position.row == 1 => Location { column: start.column + position.col - 1, ..start },
        _ => Location { line: start.line + position.row - 1, column: position.col },
    };
    let cause = error.to_string().replace(&format!(" at {position}"), "");
    FomError::at(source.name, place, format!("malformed XML: {cause}"), "correct the markup")
}

/// An element, with namespaces ignored.
#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    pub source: &'a Source<'a>,
    pub node: Node<'a, 'a>,
}

impl<'a> Element<'a> {
    pub fn tag(self) -> &'a str {
        self.node.tag_name().name()
    }

    pub fn offset(self) -> usize {
        self.node.range().start
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        self.node.children().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    pub fn all(self, tag: &str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.tag() == tag)
    }

    pub fn text(self) -> String {
        let parts = self.node.children().filter(Node::is_text).filter_map(|node| node.text());
        parts.collect::<String>().trim_matches(is_blank).to_owned()
    }

    /// Every value of a property: an XML attribute in 2000, child elements since 2010.
    pub fn values(self, key: &str) -> impl Iterator<Item = String> {
        let attributes = self.node.attributes().filter(move |attribute| attribute.name() == key);
        (attributes.map(|attribute| attribute.value().trim_matches(is_blank).to_owned()))
            .chain(self.all(key).map(Self::text))
            .filter(|value| !value.is_empty())
    }

    /// A property, unless it is absent, empty or "not applicable".
    pub fn get(self, key: &str) -> Option<SmolStr> {
        self.values(key).next().filter(|value| value != "NA").map(SmolStr::from)
    }

    pub fn name(self) -> Result<SmolStr, FomError> {
        match self.values("name").next() {
            Some(name) => self.source.name(self.offset(), &name),
            None => Err(self.error(format!("this <{}> has no name", self.tag()), "give it one")),
        }
    }

    pub fn entry<T>(self, name: &str, value: T) -> Result<Entry<T>, FomError> {
        self.source.entry(self.offset(), name, value)
    }

    pub fn number<T: std::str::FromStr>(self, key: &str) -> Result<Option<T>, FomError> {
        let parse = |text: SmolStr| {
            let wrong = || self.error(format!("{key} is {text}"), "write a whole number in digits");
            text.parse().map_err(|_| wrong())
        };
        self.get(key).map(parse).transpose()
    }

    /// Whether this is one of the blank rows that some editors write into empty tables.
    pub fn is_placeholder(self) -> bool {
        self.values("name").next().is_none()
            && self.node.attributes().all(|attribute| attribute.value().is_empty())
            && self.children().all(|child| child.text().is_empty())
    }

    pub fn error(self, cause: impl Into<String>, remedy: impl Into<String>) -> FomError {
        self.source.error(self.offset(), cause, remedy)
    }

    pub fn warning(self, text: &str) -> String {
        self.source.warning(self.offset(), text)
    }
}
