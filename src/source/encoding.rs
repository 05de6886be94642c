//! Telling a text file's encoding from its bytes.
//!
//! A byte-order mark decides. Without one, UTF-16 shows in its zero bytes: source code is mostly ASCII, so they fill
//! the odd or the even positions. Otherwise the file is UTF-8 if it can be, and Windows-1252 if not; that gives every
//! byte a character, so writing it back restores the file whatever code page it was really in.
//!
//! A UTF-8 file into which a few bytes of a code page were pasted stays UTF-8. Each stray byte is kept as a character for
//! private use, so that it too is written back as it was.

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Form {
    #[default]
    Utf8,
    Utf8WithStrays,
    Utf16LittleEndian,
    Utf16BigEndian,
    Windows1252,
}

/// How a file's characters were stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Encoding {
    form: Form,
    mark: &'static [u8],
}

const MARKS: [(&[u8], Form); 3] =
    [(b"\xEF\xBB\xBF", Form::Utf8), (b"\xFF\xFE", Form::Utf16LittleEndian), (b"\xFE\xFF", Form::Utf16BigEndian)];

/// The code point that a stray byte is added to.
const STRAYS: u32 = 0x10_FE00;

/// The text and its encoding, or `None` for binary data, which is told by a NUL character.
pub(super) fn decode(mut bytes: Vec<u8>) -> Option<(String, Encoding)> {
    let marked = MARKS.into_iter().find(|(mark, _)| bytes.starts_with(mark));
    let (mark, mut form) = marked.unwrap_or_else(|| (b"", unmarked_form(&bytes)));
    bytes.drain(..mark.len());
    let text = match form {
        Form::Utf16LittleEndian => UTF_16LE.decode_without_bom_handling(&bytes).0.into_owned(),
        Form::Utf16BigEndian => UTF_16BE.decode_without_bom_handling(&bytes).0.into_owned(),
        _ => String::from_utf8(bytes).unwrap_or_else(|error| {
            let mixed = with_strays(error.as_bytes());
            form = if mixed.is_some() { Form::Utf8WithStrays } else { Form::Windows1252 };
            mixed.unwrap_or_else(|| WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into_owned())
        }),
    };
    (!text.contains('\0')).then_some((text, Encoding { form, mark }))
}

/// The byte that a character stands for, if it is one that was not valid in a UTF-8 file.
pub(crate) fn stray_byte(character: char) -> Option<u8> {
    u32::from(character).checked_sub(STRAYS).and_then(|byte| u8::try_from(byte).ok()).filter(|byte| !byte.is_ascii())
}

/// The text of a file that has more characters of several bytes than stray bytes. Text in a code page has hardly any.
fn with_strays(bytes: &[u8]) -> Option<String> {
    let (mut text, mut lead) = (String::new(), 0);
    for chunk in bytes.utf8_chunks() {
        for wide in chunk.valid().chars().filter(|character| !character.is_ascii()) {
            lead += stray_byte(wide).is_none().then_some(1)?;
        }
        lead -= chunk.invalid().len() as isize;
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().filter_map(|&byte| char::from_u32(STRAYS + u32::from(byte))));
    }
    (lead > 0).then_some(text)
}

fn unmarked_form(bytes: &[u8]) -> Form {
    if !bytes.contains(&0) || !bytes.len().is_multiple_of(2) {
        return Form::Utf8;
    }
    let zeros = |parity| bytes.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    // Even with long comments in another script a quarter of the characters are ASCII; in random bytes 1 in 256 seem so.
    match 4 * even.max(odd) >= bytes.len() / 2 {
        true if odd > even => Form::Utf16LittleEndian,
        true => Form::Utf16BigEndian,
        false => Form::Utf8,
    }
}

impl Encoding {
    pub(super) fn encode(self, text: &str) -> Vec<u8> {
        let mut bytes = self.mark.to_vec();
        match self.form {
            Form::Utf8 => bytes.extend(text.as_bytes()),
            Form::Utf8WithStrays => text.chars().for_each(|character| match stray_byte(character) {
                Some(byte) => bytes.push(byte),
                None => bytes.extend(character.encode_utf8(&mut [0; 4]).as_bytes()),
            }),
            Form::Utf16LittleEndian => bytes.extend(text.encode_utf16().flat_map(u16::to_le_bytes)),
            Form::Utf16BigEndian => bytes.extend(text.encode_utf16().flat_map(u16::to_be_bytes)),
            Form::Windows1252 => bytes.extend(&*WINDOWS_1252.encode(text).0),
        }
        bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_encoding_gives_the_same_text_and_its_own_bytes_back() {
        let files: [&[u8]; 7] = [
            b"\xC3\x98=1\r\n",
            b"\xEF\xBB\xBF\xC3\x98=1\r\n",
            b"\xD8=1\r\n",
            b"\xFF\xFE\xD8\0=\x001\0\r\0\n\0",
            b"\xD8\0=\x001\0\r\0\n\0",
            b"\xFE\xFF\0\xD8\0=\x001\0\r\0\n",
            b"\0\xD8\0=\x001\0\r\0\n",
        ];
        for bytes in files {
            let (text, encoding) = decode(bytes.to_vec()).unwrap();
            assert_eq!(text, "Ø=1\r\n");
            assert_eq!(encoding.encode(&text), bytes);
        }
    }

    #[test]
    fn a_stray_byte_does_not_spoil_the_rest() {
        let bytes = ["Ø 5° ".as_bytes(), b"\xB5m"].concat();
        let (text, encoding) = decode(bytes.clone()).unwrap();
        assert!(text.starts_with("Ø 5° ") && text.chars().filter_map(stray_byte).eq([0xB5]));
        assert_eq!(encoding.encode(&text), bytes);
    }

    #[test]
    fn an_unknown_code_page_survives_the_round_trip() {
        let bytes: Vec<u8> = (1..=255).collect();
        let (text, encoding) = decode(bytes.clone()).unwrap();
        assert_eq!(encoding.encode(&text), bytes);
    }
}
