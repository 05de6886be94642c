//! Names as small integers, so that evaluation never compares or hashes text.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

/// An interned name. The low bit tells a special (`$`) variable, which is scoped dynamically.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Symbol(u32);

/// Declares the names that the evaluator itself must recognise, as constants and in the order they are interned.
macro_rules! known_symbols {
    ($($constant:ident $text:literal)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Known { $($constant),* }
        const KNOWN: &[&str] = &[$($text),*];
        impl Symbol {
            $(pub const $constant: Self = Self::new(Known::$constant as usize, $text);)*
        }
    };
}

known_symbols! {
    FN "$fn" FA "$fa" FS "$fs" TIME "$t" PREVIEW "$preview" VPR "$vpr" VPT "$vpt" VPD "$vpd" VPF "$vpf"
    CHILDREN "$children" PARENT_MODULES "$parent_modules" PI "PI" IS_UNDEF "is_undef" CONCAT "concat"
    X "x" Y "y" Z "z" BEGIN "begin" STEP "step" END "end" CONDITION "condition" MESSAGE "message"
    FOR "for" LET "let" ASSERT "assert" ECHO "echo" EACH "each"
}

impl Symbol {
    const fn new(index: usize, text: &str) -> Self {
        // Despite its sign, `$children` belongs to the module in whose text it stands.
        let special = matches!(text.as_bytes(), [b'$', ..]) && !matches!(text.as_bytes(), b"$children");
        Self((index as u32) << 1 | special as u32)
    }

    /// The position among all names of the program, for tables indexed by name.
    pub fn index(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub fn is_special(self) -> bool {
        self.0 & 1 == 1
    }
}

/// All the names of a program.
#[derive(Debug)]
pub struct Symbols {
    by_text: FxHashMap<Cow<'static, str>, Symbol>,
    texts: Vec<Cow<'static, str>>,
}

impl Default for Symbols {
    fn default() -> Self {
        let by_text = KNOWN.iter().enumerate().map(|(i, &text)| (text.into(), Symbol::new(i, text))).collect();
        Self { by_text, texts: KNOWN.iter().map(|&text| text.into()).collect() }
    }
}

impl Symbols {
    pub fn intern(&mut self, text: &str) -> Symbol {
        self.find(text).unwrap_or_else(|| {
            let symbol = Symbol::new(self.texts.len(), text);
            self.texts.push(text.to_owned().into());
            self.by_text.insert(text.to_owned().into(), symbol);
            symbol
        })
    }

    pub fn find(&self, text: &str) -> Option<Symbol> {
        self.by_text.get(text).copied()
    }

    pub fn text(&self, symbol: Symbol) -> &str {
        &self.texts[symbol.index()]
    }

    pub fn count(&self) -> usize {
        self.texts.len()
    }
}
