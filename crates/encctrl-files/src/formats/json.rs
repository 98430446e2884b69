//! JSON, as typed or as written by Python's `json` and MATLAB's `jsonencode`.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::binary::{Endian, Scalar, Stored};
use crate::error::refusal;
use crate::value::{Entries, Order, Value, field_name};
use crate::{Array, Matrix, Result, limits};

/// Unlike `serde_json::Value`, this keeps a repeated key, so that it can be refused.
enum Node {
    Null,
    Flag(bool),
    Number(f64),
    Text(String),
    List(Vec<Node>),
    Object(Vec<(String, Node)>),
}

pub(crate) fn read(text: &str) -> Result<Entries> {
    if text.len() > limits::JSON_BYTES {
        return Err(refusal!(
            TooLarge,
            "JSON larger than {} MiB; save it as CSV or .npz",
            limits::JSON_BYTES >> 20
        ));
    }
    let root = serde_json::from_str(text).map_err(|error| syntax_error(text, &error))?;
    let mut entries = Entries::default();
    add(String::new(), root, 0, &mut entries)?;
    Ok(entries)
}

fn syntax_error(text: &str, error: &serde_json::Error) -> crate::Error {
    let message = error.to_string();
    let cause = message.split(" at line ").next().unwrap_or_default();
    let line = text
        .lines()
        .nth(error.line().saturating_sub(1))
        .unwrap_or_default();
    let rest = line
        .get(error.column().saturating_sub(1)..)
        .unwrap_or_default();
    let cure = if rest.starts_with("NaN") || rest.starts_with("Infinity") {
        "; every number must be finite"
    } else if line.contains(char::REPLACEMENT_CHARACTER) {
        "; save the file as UTF-8"
    } else {
        ""
    };
    refusal!(
        Invalid,
        "not valid JSON at column {}: {cause}{cure}",
        error.column()
    )
    .at_line(error.line())
}

fn add(name: String, node: Node, depth: usize, entries: &mut Entries) -> Result<()> {
    let value = match node {
        Node::Object(_) if depth > limits::DEPTH => Value::other("nested too deeply"),
        Node::Object(fields) => {
            return fields.into_iter().try_for_each(|(key, node)| {
                add(field_name(&name, &key), node, depth + 1, entries)
            });
        }
        Node::List(mut items) if matches!(items[..], [Node::Object(_)]) => {
            return add(name, items.remove(0), depth, entries);
        }
        Node::List(items) if is_labels(&items) => Value::Labels,
        Node::List(items) => grid(&items)
            .unwrap_or_else(|| array(&items).map(Value::Array))
            .unwrap_or_else(Value::Unusable),
        Node::Null => Value::Empty,
        Node::Flag(flag) => Value::Flag(flag),
        Node::Number(number) => Value::Array(Array::flat(vec![number])),
        Node::Text(text) => Value::Text(text),
    };
    entries.push(name, value)
}

fn is_labels(items: &[Node]) -> bool {
    let is_label = |item: &Node| matches!(item, Node::Text(text) if !text.contains(|c: char| c.is_ascii_digit()) || text.starts_with(char::is_alphabetic));
    !items.is_empty() && items.iter().all(is_label)
}

/// Lists nested three deep, by output and then input, as python-control keeps the polynomials of a
/// transfer matrix. One row of equally long lists is a plain matrix too.
fn grid(items: &[Node]) -> Option<Result<Value>> {
    fn list(node: &Node) -> Option<&[Node]> {
        match node {
            Node::List(items) => Some(items),
            _ => None,
        }
    }
    let rows: Vec<Vec<_>> = items
        .iter()
        .map(|row| list(row)?.iter().map(list).collect())
        .collect::<Option<_>>()?;
    let (height, width) = (rows.len(), rows.first()?.len());
    let length = rows[0].first()?.len();
    if rows.iter().any(|row| row.len() != width) || matches!(rows[0][0], [Node::List(_), ..]) {
        return None;
    }
    let numbers = |list: &[Node]| list.iter().map(number).collect::<Result<Vec<_>>>();
    let read = || {
        if rows.iter().flatten().all(|list| list.len() == length) {
            let lists = rows.iter().flatten().map(|list| numbers(list));
            let numbers = lists.collect::<Result<Vec<_>>>()?.concat();
            let bytes: Vec<_> = numbers.into_iter().flat_map(f64::to_le_bytes).collect();
            return Ok(Value::Dense {
                shape: vec![height, width, length],
                order: Order::ByRows,
                numbers: Stored::new(Scalar::Double, Endian::Little, bytes),
            });
        }
        let cell = |at: usize| {
            numbers(rows[at % height][at / height])
                .map(Array::flat)
                .map(Value::Array)
        };
        Ok(Value::Cells {
            shape: vec![height, width],
            items: (0..height * width).map(cell).collect::<Result<_>>()?,
        })
    };
    // A single row of a matrix must stay a row, which squeezing would not keep.
    ((height, width) != (1, 1)).then(read)
}

fn array(items: &[Node]) -> Result<Array> {
    let columns = match items {
        // python-control keeps a polynomial as [[[..]]].
        [Node::List(inner)] if matches!(inner[..], [Node::List(_), ..]) => return array(inner),
        [Node::List(first), ..] => first.len(),
        _ => {
            return items
                .iter()
                .map(number)
                .collect::<Result<_>>()
                .map(Array::flat);
        }
    };
    let mut values = Vec::new();
    for (item, index) in items.iter().zip(1..) {
        match item {
            Node::List(row) if row.len() == columns => {
                for entry in row {
                    values.push(
                        number(entry).map_err(|error| error.about(format_args!("row {index}")))?,
                    );
                }
            }
            _ => {
                return Err(refusal!(
                    Invalid,
                    "row {index} is not a list of {columns} numbers, as row 1 is"
                ));
            }
        }
    }
    Ok(Matrix::from_row_slice(items.len(), columns, &values).into())
}

fn number(node: &Node) -> Result<f64> {
    let what = match node {
        Node::Number(number) => return Ok(*number),
        Node::Flag(flag) => return Ok(f64::from(*flag)),
        Node::Text(text) => match text.trim().parse() {
            Ok(number) => return Ok(number),
            Err(_) => "text",
        },
        Node::Null => "null, which jsonencode writes for NaN and Inf",
        Node::List(_) => "a list",
        Node::Object(_) => "an object",
    };
    Err(refusal!(
        Invalid,
        "an entry is {what}; every entry must be a finite number"
    ))
}

impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NodeVisitor)
    }
}

struct NodeVisitor;

impl<'de> Visitor<'de> for NodeVisitor {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any JSON value")
    }

    fn visit_unit<E>(self) -> Result<Node, E> {
        Ok(Node::Null)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Node, E> {
        Ok(Node::Flag(flag))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Node, E> {
        Ok(Node::Number(number as f64))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Node, E> {
        Ok(Node::Number(number as f64))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Node, E> {
        Ok(Node::Number(number))
    }

    fn visit_str<E>(self, text: &str) -> Result<Node, E> {
        Ok(Node::Text(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Node, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose())
            .collect::<Result<_, _>>()
            .map(Node::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut fields: A) -> Result<Node, A::Error> {
        std::iter::from_fn(|| fields.next_entry().transpose())
            .collect::<Result<_, _>>()
            .map(Node::Object)
    }
}
