//! Markdown tables, and their places in docs/performance.md.

use std::{fmt, fs};

use anyhow::{Context, Result};

use super::in_workspace;

/// A table whose first column names its rows. Its `title` is that column's heading.
#[derive(Debug)]
pub(super) struct Table {
    title: String,
    columns: Vec<String>,
    rows: Vec<String>,
}

impl Table {
    pub(super) fn new(title: &str, columns: &[&str]) -> Self {
        Self {
            title: title.into(),
            columns: columns.iter().map(ToString::to_string).collect(),
            rows: Vec::new(),
        }
    }

    pub(super) fn push(
        &mut self,
        name: impl fmt::Display,
        cells: impl IntoIterator<Item = String>,
    ) {
        let mut cells: Vec<_> = cells.into_iter().collect();
        cells.resize(self.columns.len(), String::new());
        self.rows
            .push(format!("| {name} | {} |", cells.join(" | ")));
    }

    /// `page`, with this table in place of the one that has its title.
    fn replace_in(&self, page: &str) -> Option<String> {
        let start = page.find(&format!("\n| {} |", self.title))? + 1;
        let lines = page[start..].split_inclusive('\n');
        let length: usize = lines
            .take_while(|line| line.starts_with('|'))
            .map(str::len)
            .sum();
        Some(format!(
            "{}{self}{}",
            &page[..start],
            &page[start + length..]
        ))
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "| {} | {} |", self.title, self.columns.join(" | "))?;
        writeln!(f, "|---|{}", "--:|".repeat(self.columns.len()))?;
        self.rows.iter().try_for_each(|row| writeln!(f, "{row}"))
    }
}

/// A number to three significant figures, or to the unit if it has more.
pub(super) fn figure(value: f64) -> String {
    let decimals = [100.0, 10.0, 1.0]
        .iter()
        .filter(|&&limit| value < limit)
        .count();
    format!("{value:.decimals$}")
}

pub(super) fn verdict(is_met: bool) -> &'static str {
    if is_met { "met" } else { "**missed**" }
}

/// Replaces the page's tables that have these titles.
pub(super) fn write_to_page(tables: &[Table]) -> Result<()> {
    let path = in_workspace("docs/performance.md");
    let mut page = fs::read_to_string(&path)?;
    for table in tables {
        let missing = || format!("{} has no table {:?}", path.display(), table.title);
        page = table.replace_in(&page).with_context(missing)?;
    }
    Ok(fs::write(path, page)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_replaces_its_namesake_and_nothing_else() {
        let mut table = Table::new("Step", &["a", "b"]);
        table.push("new", [figure(0.12345)]);
        let page = "Text\n| Steps | x |\n\n| Step | old |\n|---|--:|\n| gone | 1 |\n\nEnd\n";
        let expected =
            "Text\n| Steps | x |\n\n| Step | a | b |\n|---|--:|--:|\n| new | 0.123 |  |\n\nEnd\n";
        assert_eq!(table.replace_in(page).as_deref(), Some(expected));
        assert_eq!(table.replace_in("Text\n"), None);
    }
}
