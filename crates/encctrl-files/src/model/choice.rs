//! Which of a workspace's models is the plant, and which the controller. Classes and customary names
//! decide; where they do not, the user is asked.

use super::object;
use super::saved::Saved;
use super::scope::Scope;
use crate::error::{listing, refusal};
use crate::value::{Object, Value};
use crate::{Error, Result, Variables, classes};

const PLANT_NAMES: [&str; 9] = [
    "g", "p", "gp", "gs", "ps", "sys", "system", "model", "process",
];
const CONTROLLER_NAMES: [&str; 14] = [
    "c", "k", "gc", "cs", "ks", "cz", "kz", "cd", "kd", "kinf", "pi", "pd", "lead", "reg",
];
const CONTROLLER_STEMS: [&str; 6] = [
    "controller",
    "ctrl",
    "compensator",
    "regulator",
    "regler",
    "pid",
];

/// Something in a file that is a model.
pub(super) enum Candidate<'a> {
    Object(&'a str, &'a Object),
    Plain(Scope<'a>),
}

impl<'a> Candidate<'a> {
    /// Empty for plain variables at the top of the file.
    pub(super) fn name(&self) -> &'a str {
        match self {
            Self::Object(name, _) => name,
            Self::Plain(scope) => scope.name(),
        }
    }

    pub(super) fn read(&self) -> Result<Saved> {
        match self {
            Self::Object(name, object) => object::read(object).map_err(|error| error.about(name)),
            Self::Plain(scope) => scope.model(),
        }
    }

    /// The last part of the name, in lower case.
    fn word(&self) -> String {
        self.name()
            .rsplit('.')
            .next()
            .unwrap_or_default()
            .to_ascii_lowercase()
    }

    fn is_pid(&self) -> bool {
        matches!(self, Self::Object(_, object) if classes::is_pid(&object.class))
    }

    fn is_controller(&self) -> bool {
        let word = self.word();
        let first = word.split(|c: char| !c.is_ascii_alphabetic()).next();
        // `sys_pid` and `T_ctrl` are as likely to be closed loops, so only the start of a name counts.
        self.is_pid()
            || first.is_some_and(|first| CONTROLLER_NAMES.contains(&first))
            || CONTROLLER_STEMS.iter().any(|stem| word.starts_with(stem))
    }

    /// Plain matrices may as well be a controller of the general form, which has other inputs.
    fn acts_on_the_error(&self) -> bool {
        match self {
            Self::Object(..) => true,
            Self::Plain(scope) => scope.has_polynomials(),
        }
    }
}

/// A file's models.
pub(super) struct Workspace<'a> {
    variables: &'a Variables,
    /// The plain variables at the top of the file, if they are a model.
    top: Option<Candidate<'a>>,
    named: Vec<Candidate<'a>>,
}

impl<'a> Workspace<'a> {
    pub(super) fn new(variables: &'a Variables) -> Self {
        let scopes = Scope::all(variables).into_iter().map(Candidate::Plain);
        let (mut top, mut named): (Vec<_>, Vec<_>) =
            scopes.partition(|scope| scope.name().is_empty());
        named.extend(
            variables
                .entries()
                .iter()
                .filter_map(|(name, value)| match value {
                    Value::Object(object) if classes::is_model(&object.class) => {
                        Some(Candidate::Object(name, object))
                    }
                    _ => None,
                }),
        );
        // `s = tf('s')` is how people write the other models.
        let is_symbol = |model: &Candidate<'_>| matches!(model, Candidate::Object("s" | "z", _));
        if !top.is_empty() || !named.iter().all(is_symbol) {
            named.retain(|model| !is_symbol(model));
        }
        Self {
            variables,
            top: top.pop(),
            named,
        }
    }

    fn several(&self, role: &str, models: &[&Candidate<'_>]) -> Error {
        refusal!(
            Ambiguous,
            "several models ({}) could be the {role}; choose one with `variable`, or save it alone",
            listing(models.iter().map(|model| model.name()))
        )
    }

    /// The plant among the objects and structs.
    pub(super) fn named_plant(&self) -> Result<Option<&Candidate<'a>>> {
        if let ([only], None) = (&self.named[..], &self.top) {
            return Ok(Some(only).filter(|only| !only.is_pid()));
        }
        let others: Vec<_> = self
            .named
            .iter()
            .filter(|model| !model.is_controller())
            .collect();
        let tests: [fn(&str) -> bool; 3] = [
            |word| word == "plant",
            |word| PLANT_NAMES.contains(&word) || word.starts_with("plant"),
            |_| true,
        ];
        // Beside plain matrices, a lone object with another name may well be their closed loop.
        for test in &tests[..if self.top.is_some() { 2 } else { 3 }] {
            let found: Vec<_> = others
                .iter()
                .copied()
                .filter(|model| test(&model.word()))
                .collect();
            match found[..] {
                [] => {}
                [only] => return Ok(Some(only)),
                _ => return Err(self.several("plant", &found)),
            }
        }
        Ok(None)
    }

    /// Plain variables at the top come first, as long as nothing is lost by that.
    pub(super) fn plant(&self) -> Result<&Candidate<'a>> {
        let Some(top @ Candidate::Plain(scope)) = &self.top else {
            return self.named_plant()?.ok_or_else(|| self.no_plant());
        };
        let Ok(Some(other @ Candidate::Object(name, _))) = self.named_plant() else {
            return Ok(top);
        };
        match (top.read(), other.read()) {
            (Err(_), _) => Ok(other),
            _ if scope.may_be_parameters() => Ok(other),
            (Ok(plain), Ok(object)) if plain.delay.is_none() && object.delay.is_some() => {
                Err(refusal!(
                    Ambiguous,
                    "the file has a model in plain variables, and the object {name}, which has a delay; \
                 choose the object with `variable`, or save the variables without it"
                ))
            }
            _ => Ok(top),
        }
    }

    fn no_plant(&self) -> Error {
        match &self.named[..] {
            [] => self.variables.missing(
                "no model (an ss, tf or zpk object, A and B, ABCD and nx, or num and den)",
            ),
            controllers => refusal!(
                Missing,
                "no plant, since each model ({}) is a PID or is named as a controller; choose one with `variable`, or save the plant too",
                listing(controllers.iter().map(Candidate::name))
            ),
        }
    }

    /// The controller among the objects and structs, if its class or its name shows it.
    pub(super) fn named_controller(&self) -> Result<Option<&Candidate<'a>>> {
        let fits = |model: &&Candidate<'_>| model.is_controller() && model.acts_on_the_error();
        let mut found: Vec<_> = self.named.iter().filter(fits).collect();
        if found.iter().any(|model| model.word() == "controller") {
            found.retain(|model| model.word() == "controller");
        }
        match found[..] {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            _ => Err(self.several("controller", &found)),
        }
    }

    /// The model of a file that is given for a controller, unless it is given for its plain matrices.
    pub(super) fn controller(&self) -> Result<Option<&Candidate<'a>>> {
        let array = |name| self.variables.get(name).ok().flatten();
        let gains: Vec<_> = ["K", "L", "M"].into_iter().filter_map(array).collect();
        let is_general = ["A", "E"].into_iter().all(|name| array(name).is_some());
        if !gains.is_empty() || is_general {
            // K and L are also the gain and the dead time of a process, and M a mass.
            let are_numbers = !is_general && gains.iter().all(|gain| gain.scalar().is_some());
            return match self.named_controller() {
                Ok(Some(model)) if are_numbers && gains.len() == 1 => Ok(Some(model)),
                Ok(Some(model)) if are_numbers || model.is_pid() => Err(refusal!(
                    Ambiguous,
                    "the file has the controller {}, and plain matrices that may be gains; choose it with `variable`, or save the gains alone",
                    model.name()
                )),
                _ => Ok(None),
            };
        }
        if let Some(model) = self.named_controller()? {
            return Ok(Some(model));
        }
        let all: Vec<_> = self
            .top
            .iter()
            .chain(&self.named)
            .filter(|model| model.acts_on_the_error())
            .collect();
        match all[..] {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            _ => Err(self.several("controller", &all)),
        }
    }

    /// Says which model was taken, if there was a choice.
    pub(super) fn note(&self, role: &str, chosen: &Candidate<'_>) -> Option<String> {
        let others: Vec<_> = self
            .named
            .iter()
            .map(Candidate::name)
            .filter(|&name| name != chosen.name())
            .collect();
        let taken = match chosen.name() {
            "" => "in the file's plain variables".to_owned(),
            name => format!("the file's {name}"),
        };
        (!others.is_empty()).then(|| {
            format!(
                "the {role} is {taken}; it also holds {}, and `variable` chooses among them",
                listing(others)
            )
        })
    }
}
