//! Reading TOML as people type it.
//!
//! Each rewrite keeps every byte offset, so spans in the result are spans in the file.

/// Rewrites what is not TOML but has one plain meaning:
///
/// - an element as a bare key, `size[0] = ...`, becomes `size-0-`, and the reader takes its name from the file;
/// - a backslash in the model's path becomes `/` unless it escapes a quote, a backslash or a code point, so
///   `"parts\new.scad"` holds no line feed;
/// - curly quotes, non-breaking spaces and lone carriage returns become their plain forms.
pub(super) fn tidy(text: &str) -> String {
    let mut tidied = String::with_capacity(text.len());
    let (mut state, mut is_path) = (State::Plain, names_model(text));
    while let Some(first) = text[tidied.len()..].chars().next() {
        let rest = &text[tidied.len()..];
        let own = &rest[..first.len_utf8()];
        if first == '\n' || first == '\r' {
            tidied += if rest.starts_with("\r\n") { "\r" } else { "\n" };
            state = if matches!(state, State::Quoted(quote) if quote.len() == 3) { state } else { State::Plain };
            is_path = names_model(&rest[1..]);
            continue;
        }
        let piece;
        (piece, state) = match (state, first) {
            (State::Plain, '#') => (own, State::Comment),
            (State::Plain, '"' | '\'') => {
                let quote = QUOTES.into_iter().find(|quote| rest.starts_with(quote)).unwrap_or("\"");
                (quote, State::Quoted(quote))
            }
            (State::Plain, '“' | '„' | '”') => ("  \"", State::Curly),
            (State::Plain, '\u{A0}') => ("  ", state),
            (State::Plain, '[') if ends_in_name(&tidied) && is_index(rest) => ("-", State::Index),
            (State::Index, ']') => ("-", State::Plain),
            (State::Curly, '“' | '”' | '"') => (&"\"  "[..own.len()], State::Plain),
            (State::Quoted(quote), _) if rest.starts_with(quote) => (quote, State::Plain),
            (State::Quoted("\"\"\""), '\\') if rest[1..].starts_with(['"', '\\']) => (&rest[..2], state),
            (State::Quoted("\"") | State::Curly, '\\') => (backslash(rest, is_path), state),
            _ => (own, state),
        };
        tidied += piece;
    }
    tidied
}

const QUOTES: [&str; 4] = ["\"\"\"", "'''", "\"", "'"];

#[derive(Clone, Copy)]
enum State {
    Plain,
    Comment,
    Index,
    Quoted(&'static str),
    Curly,
}

fn names_model(line: &str) -> bool {
    line.trim_start_matches([' ', '\t']).get(..5).is_some_and(|key| key.eq_ignore_ascii_case("model"))
}

fn ends_in_name(text: &str) -> bool {
    text.ends_with(|last: char| last.is_ascii_alphanumeric() || last == '_' || last == '-')
}

fn is_index(text: &str) -> bool {
    let digits = text[1..].bytes().take_while(u8::is_ascii_digit).count();
    digits > 0 && text[1 + digits..].starts_with(']')
}

/// What stands for the backslash at the start of `rest`, in a one-line string with escapes.
fn backslash(rest: &str, is_path: bool) -> &str {
    match rest.as_bytes() {
        [_, b'"' | b'\\', ..] => &rest[..2],
        [_, b'u', code @ ..] if code.get(..4).is_some_and(|code| code.iter().all(u8::is_ascii_hexdigit)) => "\\",
        _ if is_path => "/",
        _ => "\\",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slips_are_mended_in_place() {
        for (typed, tidied) in [
            ("size[0] = [1, 2]\np[1][12] = [3]", "size-0- = [1, 2]\np-1--12- = [3]"),
            (r#"model = "parts\new\u00e9.scad""#, r#"model = "parts/new\u00e9.scad""#),
            ("a\u{A0}= “b”\rc = 1\r\n", "a  =   \"b\"  \nc = 1\r\n"),
        ] {
            assert_eq!(tidy(typed), tidied);
            assert_eq!(typed.len(), tidied.len());
        }
    }

    #[test]
    fn sound_toml_is_left_alone() {
        let text =
            "# it's size[0] “x”\na = \"size[0]\\n\\\"\"\nb = '''\nsize[1]'''\nc = [[1], [2]]\nmodel = \"a\\\\b\"\n";
        assert_eq!(tidy(text), text);
    }
}
