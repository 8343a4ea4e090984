//! The bytes of a certificate, which `docs/certificates.md` lays out. None of them is trusted, and
//! only the study decides how much is allocated.

use std::io::{self, BufReader, Read, Seek, SeekFrom, Take};

use crate::Refusal;

pub const MAGIC: &[u8; 20] = b"tieline certificate\n";
pub const VERSION: u32 = 1;
/// The largest certificate that is read.
pub const MAX_BYTES: u64 = 4 << 30;

/// A step that splits a node on an arc.
pub const SPLIT: u8 = b'S';
/// A step that closes a node of one tree.
pub const TREE: u8 = b'T';
/// A step that closes a node by multipliers.
pub const LEAF: u8 = b'L';
/// A step that turns arcs off by multipliers.
pub const FIX: u8 = b'F';

impl From<io::Error> for Refusal {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::Malformed("it ends before the proof does".into()),
            _ => Self::Unreadable(error.to_string()),
        }
    }
}

pub(crate) fn require(holds: bool, cause: impl FnOnce() -> String) -> Result<(), Refusal> {
    holds.then_some(()).ok_or_else(|| Refusal::Malformed(cause()))
}

/// What lies between the version and the checksum.
pub(crate) struct Reader<R>(Take<BufReader<R>>);

impl<R: Read + Seek> Reader<R> {
    pub fn new(mut file: R) -> Result<Self, Refusal> {
        let size = file.seek(SeekFrom::End(0))?;
        require(size <= MAX_BYTES, || {
            format!("it has {size} bytes, and the limit is {MAX_BYTES}")
        })?;
        file.rewind()?;
        let mut reader = Self(BufReader::new(file).take(size));
        require(reader.bytes().is_ok_and(|start| start == *MAGIC), || {
            "it is no certificate".into()
        })?;
        let version = reader.count()?;
        require(version == VERSION as usize, || {
            format!("it has format {version}, and this release reads format {VERSION}")
        })?;

        // The checksum only names a cause early. A file that passes has yet to prove its claim.
        let (start, end) = (MAGIC.len() as u64 + 4, size - 4);
        let (mut sum, mut chunk) = (crc32fast::Hasher::new(), vec![0; 1 << 16]);
        reader.limit_to(0, end)?;
        while let count @ 1.. = reader.0.read(&mut chunk)? {
            sum.update(&chunk[..count]);
        }
        reader.limit_to(end, size)?;
        let is_whole = reader.count()? == sum.finalize() as usize;
        require(is_whole, || "it was cut or changed: its checksum is wrong".into())?;
        reader.limit_to(start, end)?;
        Ok(reader)
    }

    fn limit_to(&mut self, start: u64, end: u64) -> io::Result<()> {
        self.0.set_limit(end.saturating_sub(start));
        self.0.get_mut().seek(SeekFrom::Start(start)).map(drop)
    }

    pub fn is_at_end(&self) -> bool {
        self.0.limit() == 0
    }

    pub fn bytes<const N: usize>(&mut self) -> Result<[u8; N], Refusal> {
        let mut bytes = [0; N];
        self.0.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    pub fn count(&mut self) -> Result<usize, Refusal> {
        Ok(u32::from_le_bytes(self.bytes()?) as usize)
    }

    /// A finite number, or infinity.
    pub fn number(&mut self) -> Result<f64, Refusal> {
        let number = f64::from_le_bytes(self.bytes()?);
        require(number > f64::NEG_INFINITY, || format!("it claims {number}")).map(|()| number)
    }

    /// A list of bits, if it has as many as the study calls for.
    pub fn bits(&mut self, what: &str, count: usize) -> Result<Vec<bool>, Refusal> {
        let stated = self.count()?;
        require(stated == count, || {
            format!("it is of another study or claim: it has {stated} {what}, not {count}")
        })?;
        let mut bytes = vec![0; count.div_ceil(8)];
        self.0.read_exact(&mut bytes)?;
        Ok((0..count).map(|at| bytes[at / 8] >> (at % 8) & 1 == 1).collect())
    }

    /// A bit for each multiplier, and then those whose bit is set. The others are 0.
    pub fn multipliers(&mut self, count: usize) -> Result<Vec<f32>, Refusal> {
        let bits = self.bits("multipliers in a block", count)?.into_iter();
        bits.map(|is_given| {
            let value = if is_given { f32::from_le_bytes(self.bytes()?) } else { 0.0 };
            require(value.is_finite(), || format!("a multiplier is {value}")).map(|()| value)
        })
        .collect()
    }
}
