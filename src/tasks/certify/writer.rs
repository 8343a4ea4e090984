//! The bytes of a certificate, as `docs/certificates.md` lays them out.

use std::io::{self, Write};

use tieline_checker::format::{MAGIC, MAX_BYTES, SPLIT, TREE, VERSION};

pub struct Writer<'a> {
    file: &'a mut dyn Write,
    sum: crc32fast::Hasher,
    size: u64,
}

fn bits(flags: impl ExactSizeIterator<Item = bool>) -> Vec<u8> {
    let mut bytes = Vec::from((flags.len() as u32).to_le_bytes());
    bytes.resize(4 + flags.len().div_ceil(8), 0);
    flags.enumerate().for_each(|(at, flag)| bytes[4 + at / 8] |= u8::from(flag) << (at % 8));
    bytes
}

impl<'a> Writer<'a> {
    /// Starts with the objective and the bound that are claimed, and the topology.
    pub fn new(file: &'a mut dyn Write, claims: [f64; 2], is_closed: &[bool]) -> io::Result<Self> {
        let mut writer = Self { file, sum: crc32fast::Hasher::new(), size: 0 };
        let ([objective, bound], topology) =
            (claims.map(f64::to_le_bytes), bits(is_closed.iter().copied()));
        writer
            .put(&[&MAGIC[..], &VERSION.to_le_bytes(), &objective, &bound, &topology].concat())?;
        Ok(writer)
    }

    pub fn split(&mut self, arc: usize) -> io::Result<()> {
        self.put(&[&[SPLIT][..], &(arc as u32).to_le_bytes()].concat())
    }

    pub fn tree(&mut self) -> io::Result<()> {
        self.put(&[TREE])
    }

    pub fn multipliers(
        &mut self,
        step: u8,
        has_objective: bool,
        blocks: &[Vec<f32>],
    ) -> io::Result<()> {
        let mut bytes = vec![step, has_objective.into()];
        for block in blocks {
            bytes.extend(bits(block.iter().map(|&own| own != 0.0)));
            bytes.extend(block.iter().filter(|&&own| own != 0.0).flat_map(|own| own.to_le_bytes()));
        }
        self.put(&bytes)
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.put(&self.sum.clone().finalize().to_le_bytes())?;
        self.file.flush()
    }

    fn put(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.size += bytes.len() as u64;
        if self.size > MAX_BYTES {
            return Err(io::Error::other(format!(
                "the certificate passes its limit of {MAX_BYTES} bytes"
            )));
        }
        self.sum.update(bytes);
        self.file.write_all(bytes)
    }
}
