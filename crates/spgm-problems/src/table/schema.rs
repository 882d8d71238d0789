//! What each column of a table is for.

use std::collections::HashMap;

use super::cell::Directory;
use super::error::{Cause, Fault, TableError, column_name};
use super::layout::Table;

/// What a column is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "lowercase"))]
#[non_exhaustive]
pub enum Role {
    /// A column of the matrix.
    Feature,
    /// What is to be predicted.
    Label,
    /// The weight of the row.
    Weight,
    /// It is not looked at.
    Ignored,
    /// It has neither a name nor values, and must stay so.
    Empty,
}

/// The role of each column of a table, and their names if it has a header.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Schema {
    pub(super) roles: Vec<Role>,
    pub(super) names: Option<Vec<String>>,
}

impl Schema {
    /// The schema of this many features without names, and nothing else.
    pub fn of_features(count: usize) -> Self {
        Self { roles: vec![Role::Feature; count], names: None }
    }

    /// Whether it has a name for each column or for none, as any has but one that was deserialised.
    pub fn is_valid(&self) -> bool {
        self.names.as_ref().is_none_or(|names| names.len() == self.roles.len())
    }

    /// The columns that have `role`, from 0.
    pub fn columns(&self, role: Role) -> impl Iterator<Item = usize> {
        (0..self.roles.len()).filter(move |&column| self.roles[column] == role)
    }

    /// The names of the columns that have `role`, if there was a header.
    pub fn names(&self, role: Role) -> Option<Vec<String>> {
        let names = self.names.as_ref()?;
        self.columns(role).map(|column| names.get(column).cloned()).collect()
    }

    pub(super) fn reads_one_column(&self) -> bool {
        self.roles.iter().filter(|role| !matches!(role, Role::Ignored | Role::Empty)).count() == 1
    }

    pub(super) fn name(&self, column: usize) -> String {
        column_name(column, self.names.as_deref())
    }

    /// The schema in which the column that had `role`, if any, is ignored.
    #[must_use]
    pub fn without(mut self, role: Role) -> Self {
        self.roles.iter_mut().filter(|old| **old == role).for_each(|old| *old = Role::Ignored);
        self
    }
}

/// The columns of a table that are to be read, from 0.
pub(super) struct Selection {
    /// In the order of the schema.
    pub features: Vec<usize>,
    pub label: Option<usize>,
    pub weight: Option<usize>,
}

impl Table<'_> {
    /// The schema for fitting a model to this table, given some columns by [number](Self::column).
    /// Without `label` it is the last that has no other use. All others are features.
    ///
    /// # Errors
    ///
    /// If a column has two uses, none is left as a feature, or a name is missing or repeated.
    pub fn schema(
        &self,
        label: Option<usize>,
        weight: Option<usize>,
        ignored: &[usize],
    ) -> Result<Schema, TableError> {
        let mut roles = self.plain_roles();
        let uses = ignored.iter().map(|&column| (column, Role::Ignored));
        for (column, role) in uses.chain(label.zip(Some(Role::Label))).chain(weight.zip(Some(Role::Weight))) {
            match roles.get_mut(column) {
                Some(old) if *old == Role::Feature || *old == role => *old = role,
                Some(_) => return Err(self.fault(column, Cause::UsedTwice)),
                None => return Err(self.no_such_column(&column.saturating_add(1).to_string())),
            }
        }
        if self.has_index() && roles[0] == Role::Feature {
            roles[0] = Role::Ignored;
        }
        if label.is_none() {
            roles
                .iter_mut()
                .rfind(|role| **role == Role::Feature)
                .into_iter()
                .for_each(|role| *role = Role::Label);
        }
        if !roles.contains(&Role::Feature) {
            return Err(Fault::at(self.first_line(), Cause::TooFewColumns).in_file(&self.file));
        }
        let mut seen = HashMap::new();
        for (column, name) in self.names().unwrap_or_default().iter().enumerate() {
            let is_used = |column: usize| !matches!(roles[column], Role::Ignored | Role::Empty);
            match seen.insert(name, column) {
                _ if name.is_empty() && is_used(column) => return Err(self.fault(column, Cause::Unnamed)),
                Some(other) if is_used(column) || is_used(other) => {
                    return Err(self.fault(column, Cause::RepeatedName(other + 1)));
                }
                _ => {}
            }
        }
        Ok(Schema { roles, names: self.names().map(<[String]>::to_vec) })
    }

    /// Without a header, an empty column between others is one of missing values.
    pub(super) fn plain_roles(&self) -> Vec<Role> {
        let margin = self.is_filled.iter().take_while(|&&is_filled| !is_filled).count();
        let is_empty = |column: usize| column < margin || (self.header.is_some() && !self.is_filled[column]);
        (0..self.is_filled.len())
            .map(|column| if is_empty(column) { Role::Empty } else { Role::Feature })
            .collect()
    }

    /// pandas and R write the number or name of each row in a first column that has no name.
    pub(super) fn has_index(&self) -> bool {
        self.is_filled[0] && self.names().is_some_and(|names| names[0].is_empty())
    }

    /// Finds the columns of `schema`, which may be another table's.
    pub(super) fn select(&self, schema: &Schema, ignored: &[usize]) -> Result<Selection, TableError> {
        let places = match (self.names(), &schema.names) {
            (Some(own), Some(names)) => self.by_name(own, names, &schema.roles)?,
            _ => self.by_position(schema, ignored)?,
        };
        let of = |role| places.iter().filter(move |place| place.1 == role).map(|place| place.0);
        Ok(Selection {
            features: of(Role::Feature).collect(),
            label: of(Role::Label).next(),
            weight: of(Role::Weight).next(),
        })
    }

    fn by_name(
        &self,
        own: &[String],
        names: &[String],
        roles: &[Role],
    ) -> Result<Vec<(usize, Role)>, TableError> {
        let directory = Directory::new(own);
        let mut is_taken = vec![false; own.len()];
        let place = |(name, &role): (&String, &Role)| {
            let column = match directory.find(name)[..] {
                [] => return Err(self.no_such_column(name)),
                [only] => only,
                [first, again, ..] => return Err(self.fault(again, Cause::RepeatedName(first + 1))),
            };
            match std::mem::replace(&mut is_taken[column], true) {
                true => Err(self.fault(column, Cause::UsedTwice)),
                false => Ok((column, role)),
            }
        };
        names
            .iter()
            .zip(roles)
            .filter(|(_, role)| !matches!(role, Role::Ignored | Role::Empty))
            .map(place)
            .collect()
    }

    /// The table has all the columns of `schema`, or just those that are read, in the same order.
    fn by_position(&self, schema: &Schema, ignored: &[usize]) -> Result<Vec<(usize, Role)>, TableError> {
        let roles = self.plain_roles();
        let is_index = |column| column == 0 && self.has_index();
        let filled = || (0..roles.len()).filter(|&column| roles[column] != Role::Empty && !is_index(column));
        let own: Vec<usize> = filled().filter(|column| !ignored.contains(column)).collect();
        let all: Vec<Role> = schema.roles.iter().copied().filter(|&role| role != Role::Empty).collect();
        let read: Vec<Role> = all.iter().copied().filter(|&role| role != Role::Ignored).collect();
        if own.len() == read.len() {
            Ok(own.into_iter().zip(read).collect())
        } else if filled().count() == all.len() && all.len() > read.len() {
            Ok(filled().zip(all).collect())
        } else {
            let or_all = if all.len() > read.len() { format!(" or {}", all.len()) } else { String::new() };
            let cause = Cause::ColumnCount { expected: format!("{}{or_all}", read.len()), found: own.len() };
            Err(Fault::at(self.first_line(), cause).in_file(&self.file))
        }
    }

    pub(super) fn fault(&self, column: usize, cause: Cause) -> TableError {
        Fault::at(self.first_line(), cause).in_column(column, self.names()).in_file(&self.file)
    }
}
