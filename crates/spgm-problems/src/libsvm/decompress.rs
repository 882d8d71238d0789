//! Decompression that stops an archive from expanding, or idling, without end.

use std::cell::Cell;
use std::io::{self, BufReader, ErrorKind, Read};
use std::rc::Rc;

use super::archive::{Archive, Stream};
use super::error::Cause;
use super::limits::{EXPANSION_RATIO, FREE_EXPANSION_BYTES, IDLE_BYTES};

/// Four times what `xz -9` needs.
const XZ_MEMORY_KIB: u32 = 256 * 1024;

/// The bytes that have entered and left a decoder.
#[derive(Default)]
struct Meter {
    packed: Cell<u64>,
    packed_since_output: Cell<usize>,
    unpacked: Cell<u64>,
}

pub(super) struct Unpacked<'a> {
    archive: Archive,
    decoder: Stream<'a>,
    meter: Rc<Meter>,
}

impl<'a> Unpacked<'a> {
    pub fn new(archive: Archive, input: Stream<'a>) -> Self {
        let meter = Rc::new(Meter::default());
        let packed = BufReader::new(Packed { input, meter: Rc::clone(&meter) });
        let decoder: Stream<'a> = match archive {
            Archive::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(packed)),
            Archive::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(packed)),
            Archive::Xz => Box::new(lzma_rust2::XzReader::new_mem_limit(packed, true, XZ_MEMORY_KIB)),
        };
        Self { archive, decoder, meter }
    }
}

impl Read for Unpacked<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(buffer).map_err(|error| {
            let damaged = |error| Cause::Damaged { format: self.archive.name(), error };
            io::Error::other(error.downcast().unwrap_or_else(damaged))
        })?;
        let unpacked = self.meter.unpacked.get() + count as u64;
        self.meter.unpacked.set(unpacked);
        self.meter.packed_since_output.set(0);
        if unpacked > (FREE_EXPANSION_BYTES as u64).max(EXPANSION_RATIO * self.meter.packed.get()) {
            return Err(io::Error::other(Cause::ExpandsTooFar));
        }
        Ok(count)
    }
}

struct Packed<'a> {
    input: Stream<'a>,
    meter: Rc<Meter>,
}

impl Read for Packed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // Interruptions are retried here, since not every decoder can resume after one.
        let count = loop {
            match self.input.read(buffer) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                result => break result.map_err(|error| io::Error::other(Cause::Io(error)))?,
            }
        };
        self.meter.packed.update(|packed| packed + count as u64);
        self.meter.packed_since_output.update(|packed| packed + count);
        if self.meter.packed_since_output.get() > IDLE_BYTES {
            return Err(io::Error::other(Cause::NoProgress));
        }
        Ok(count)
    }
}
