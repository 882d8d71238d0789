//! The compressed formats, and how a stream shows that it has one.

use std::io::Read;

pub(crate) type Stream<'a> = Box<dyn Read + 'a>;

#[derive(Clone, Copy)]
pub(super) enum Archive {
    Gzip,
    Bzip2,
    Xz,
}

impl Archive {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
        }
    }

    pub fn detect(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', ..] => Some(Self::Xz),
            _ => None,
        }
    }
}
