//! The choice between the two prime fields, which a plan's modulus makes.

use alloc::boxed::Box;

/// A value over whichever field a plan's modulus needs. It keeps the field out of the public types.
///
/// Unboxed, the smaller variant would leave unused bytes, which can carry a key from the stack to the heap.
#[derive(Clone, Debug)]
pub(crate) enum ByField<Word, Wide> {
    Word(Box<Word>),
    Wide(Box<Wide>),
}

/// Builds a [`ByField`] from an expression in the field type that `plan` needs.
macro_rules! by_field {
    ($plan:expr, $field:ident => $value:expr) => {
        if $plan.modulus_bits() <= $crate::field::WORD_BITS {
            type $field = fp_linalg::WordField;
            $crate::field::ByField::Word(alloc::boxed::Box::new($value))
        } else {
            type $field = fp_linalg::WideField;
            $crate::field::ByField::Wide(alloc::boxed::Box::new($value))
        }
    };
}
pub(crate) use by_field;

/// Evaluates one expression on the inside of one or two [`ByField`]s of the same plan.
macro_rules! either {
    ($value:expr, $inner:ident => $body:expr) => {
        match $value {
            ByField::Word($inner) => $body,
            ByField::Wide($inner) => $body,
        }
    };
    ($first:expr, $second:expr, ($a:ident, $b:ident) => $body:expr) => {
        match ($first, $second) {
            (ByField::Word($a), ByField::Word($b)) => $body,
            (ByField::Wide($a), ByField::Wide($b)) => $body,
            _ => unreachable!("equal plans have the same field"),
        }
    };
}
pub(crate) use either;

/// The most bits in a word-sized modulus.
pub(crate) const WORD_BITS: u32 = 62;
