//! HLA 1.3 Federation Execution Data: nested lists such as `(class Ball (attribute X ...))`.

use smol_str::SmolStr;

use super::source::{MAX_NESTING, MAX_NODES, Source, fold, is_blank, standard_transportation};
use crate::fom::module::{Body, Class, Traits};
use crate::fom::standard::{INTERACTION_ROOT, OBJECT_ROOT};
use crate::fom::{FomError, Format, Module};

/// `(keyword words... lists...)`
struct List<'a> {
    offset: usize,
    words: Vec<&'a str>,
    lists: Vec<Self>,
}

impl<'a> List<'a> {
    fn word(&self, index: usize) -> &'a str {
        self.words.get(index).copied().unwrap_or_default()
    }

    fn is(&self, keyword: &str) -> bool {
        self.word(0).eq_ignore_ascii_case(keyword)
    }
}

pub(super) fn read(source: &Source) -> Result<Module, FomError> {
    let file = parse(source)?;
    let Some(fed) = file.lists.first().filter(|list| list.is("fed")) else {
        let offset = file.lists.first().map_or(0, |list| list.offset);
        return Err(source.error(offset, "this is not a FED file", "it must start with (FED"));
    };
    if let Some(extra) = file.lists.get(1) {
        let remedy = "remove it, or the surplus ) before it";
        return Err(source.error(extra.offset, "this comes after the end of (FED ...)", remedy));
    }
    let mut reader = Reader { source, module: Module::empty(source.name, Format::Fed) };
    reader.at_most(1, fed)?;
    for section in &fed.lists {
        reader.section(section)?;
    }
    Ok(reader.module)
}

fn parse<'a>(source: &Source<'a>) -> Result<List<'a>, FomError> {
    let list = |offset| List { offset, words: Vec::new(), lists: Vec::new() };
    let (mut current, mut outer) = (list(0), Vec::new());
    let mut rest = source.text;
    for _ in 0..MAX_NODES {
        rest = rest.trim_start_matches(is_blank);
        let offset = source.text.len() - rest.len();
        let fail = |cause: &str, remedy| Err(source.error(offset, cause, remedy));
        let length = match rest.chars().next() {
            None if outer.is_empty() => return Ok(current),
            None => return Err(source.error(current.offset, "this ( is never closed", "add a )")),
            Some(';') => rest.find('\n').unwrap_or(rest.len()),
            Some('(') if outer.len() == MAX_NESTING => {
                return fail(
                    &format!("lists are nested more than {MAX_NESTING} deep"),
                    "flatten them",
                );
            }
            Some('(') => {
                outer.push(std::mem::replace(&mut current, list(offset)));
                1
            }
            Some(')') => {
                let Some(parent) = outer.pop() else {
                    return fail("this ) closes nothing", "remove it");
                };
                let closed = std::mem::replace(&mut current, parent);
                current.lists.push(closed);
                1
            }
            Some(_) if outer.is_empty() => {
                return fail("this text is outside (FED ...)", "start a comment with ;;");
            }
            Some('"') => {
                let Some((word, _)) = rest[1..].split_once('"').filter(|(w, _)| !w.contains('\n'))
                else {
                    return fail(
                        "this quotation mark is never closed",
                        "close it on the same line",
                    );
                };
                current.words.push(word.trim_matches(is_blank));
                word.len() + 2
            }
            Some(_) => {
                let end = rest.find(|c| is_blank(c) || "();".contains(c)).unwrap_or(rest.len());
                current.words.push(&rest[..end]);
                end
            }
        };
        rest = &rest[length..];
    }
    let cause = format!("the file has more than {MAX_NODES} words and parentheses");
    Err(FomError::in_file(source.name, cause, "split it into modules"))
}

struct Reader<'a> {
    source: &'a Source<'a>,
    module: Module,
}

impl Reader<'_> {
    fn section(&mut self, section: &List) -> Result<(), FomError> {
        match fold(section.word(0)).as_str() {
            "objects" => {
                let classes = self.tree(OBJECT_ROOT, section)?;
                self.module.objects.extend(classes);
            }
            "interactions" => {
                let classes = self.tree(INTERACTION_ROOT, section)?;
                self.module.interactions.extend(classes);
            }
            "spaces" => section.lists.iter().try_for_each(|space| self.space(space))?,
            "federation" | "fedversion" | "federate" => self.leaf(section)?,
            _ => self.ignore(section),
        }
        Ok(())
    }

    fn space(&mut self, space: &List) -> Result<(), FomError> {
        if !space.is("space") {
            self.ignore(space);
            return Ok(());
        }
        self.at_most(2, space)?;
        let name = self.source.name(space.offset, space.word(1))?;
        let mut dimensions = Vec::new();
        for list in &space.lists {
            if !list.is("dimension") {
                self.ignore(list);
                continue;
            }
            self.leaf(list)?;
            let leaf = self.source.name(list.offset, list.word(1))?;
            let dimension = self.source.entry(list.offset, &format!("{name}.{leaf}"), None)?;
            dimensions.push(dimension.name.clone());
            self.module.dimensions.push(dimension);
        }
        self.module.spaces.insert(name, dimensions);
        Ok(())
    }

    fn tree(&mut self, root: &str, section: &List) -> Result<Vec<Class>, FomError> {
        self.at_most(1, section)?;
        let mut classes = Vec::new();
        for list in &section.lists {
            match list.is("class") {
                true => self.class(root, list, None, &mut classes)?,
                false => self.ignore(list),
            }
        }
        Ok(classes)
    }

    /// Recurses no deeper than [`Source::class_name`] allows.
    fn class(
        &mut self,
        root: &str,
        class: &List,
        parent: Option<&str>,
        classes: &mut Vec<Class>,
    ) -> Result<(), FomError> {
        // Attributes and interaction classes have a transportation, an order and a space.
        let (member, class_words, member_words) =
            if root == OBJECT_ROOT { ("attribute", 2, 5) } else { ("parameter", 5, 2) };
        let name = self.source.class_name(class.offset, root, parent, class.word(1))?;
        let mut body = Body { traits: self.traits(class, class_words)?, ..Body::default() };
        for list in &class.lists {
            if list.is(member) {
                self.leaf(list)?;
                let traits = self.traits(list, member_words)?;
                body.members.push(self.source.entry(list.offset, list.word(1), traits)?);
            } else if !list.is("class") && !list.is("sec_level") {
                self.ignore(list);
            }
        }
        classes.push(self.source.entry(class.offset, &name, body)?);
        let mut subclasses = class.lists.iter().filter(|list| list.is("class"));
        subclasses.try_for_each(|child| self.class(root, child, Some(&name), classes))
    }

    fn traits(&self, list: &List, most_words: usize) -> Result<Traits, FomError> {
        self.at_most(most_words, list)?;
        let transportation = list.words.get(2).map(|word| {
            standard_transportation(word).ok_or_else(|| {
                let cause = format!("unknown transportation {word}");
                self.source.error(list.offset, cause, "use reliable or best_effort")
            })
        });
        Ok(Traits {
            datatype: None,
            transportation: transportation.transpose()?,
            order: list
                .words
                .get(3)
                .map(|word| self.source.order(list.offset, word))
                .transpose()?,
            dimensions: list.words.iter().skip(4).map(SmolStr::new).collect(),
        })
    }

    fn at_most(&self, words: usize, list: &List) -> Result<(), FomError> {
        let Some(extra) = list.words.get(words) else { return Ok(()) };
        let cause = format!("unexpected {extra} in ({} ...)", list.word(0));
        Err(self.source.error(list.offset, cause, "remove it, or quote a name that has spaces"))
    }

    /// A misplaced `)` would otherwise swallow the declarations that follow.
    fn leaf(&self, list: &List) -> Result<(), FomError> {
        let Some(inner) = list.lists.iter().find(|inner| !inner.is("sec_level")) else {
            return Ok(());
        };
        let cause = format!("({} ...) is inside ({} ...)", inner.word(0), list.word(0));
        Err(self.source.error(inner.offset, cause, "add a ) before it"))
    }

    fn ignore(&mut self, list: &List) {
        let text = format!("({} ...) is not known here; ignored", list.word(0));
        self.module.warnings.push(self.source.warning(list.offset, &text));
    }
}
