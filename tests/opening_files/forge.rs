//! Files of version 2 with right checksums and any contents, as `docs/file-format.md` lays them out.
//! The fuzz target uses this too.

#[derive(Clone)]
pub struct Section {
    pub name: Vec<u8>,
    pub required: u8,
    pub bytes: Vec<u8>,
}

#[derive(Clone)]
pub struct Forgery {
    /// The header's fields before the body's length.
    pub fields: [u8; 12],
    pub sections: Vec<Section>,
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    crc32fast::hash(bytes).to_le_bytes()
}

fn take_len(bytes: &mut &[u8]) -> Option<usize> {
    let len = u64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?);
    len.try_into().ok()
}

impl Forgery {
    /// Takes `file` apart, whatever its checksums are.
    pub fn of(file: &[u8]) -> Option<Self> {
        let fields = file.get(16..28)?.try_into().ok()?;
        let body_len = take_len(&mut file.get(28..)?)?;
        let (mut body, rest) = file.get(40..)?.split_at_checked(body_len)?;
        let (mut rest, mut sections) = (rest.get(4..)?, Vec::new());
        while let Some(&name_len @ 1..) = body.split_off_first() {
            let name = body.split_off(..name_len.into())?.to_vec();
            let required = *body.split_off_first()?;
            let len = take_len(&mut body)?;
            let bytes = rest.get(..len)?.to_vec();
            rest = rest.get((len + 4 * len.div_ceil(4096)).next_multiple_of(64)..)?;
            sections.push(Section {
                name,
                required,
                bytes,
            });
        }
        Some(Self { fields, sections })
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut body = Vec::new();
        for section in &self.sections {
            body.push(section.name.len() as u8);
            body.extend(&section.name);
            body.push(section.required);
            body.extend((section.bytes.len() as u64).to_le_bytes());
        }
        body.resize((44 + body.len()).next_multiple_of(64) - 44, 0);
        let header = [&self.fields[..], &(body.len() as u64).to_le_bytes()].concat();
        let mut file = Vec::new();
        for part in [&b"\x89INSTRCT\x02\0\0\0"[..], &header, &body] {
            file.extend(part);
            file.extend(checksum(part));
        }
        for Section { bytes, .. } in &self.sections {
            file.extend(bytes);
            file.extend(bytes.chunks(4096).flat_map(checksum));
            file.resize(file.len().next_multiple_of(64), 0);
        }
        file
    }
}
