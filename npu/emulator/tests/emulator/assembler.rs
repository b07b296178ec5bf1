//! Just enough of an assembler and linker to make test programs without a cross compiler.

use fwm_abi::Service;

pub const CODE: u32 = 0x1_0000;
pub const DATA: u32 = 0x80_0000;

pub const ZERO: u32 = 0;
pub const RA: u32 = 1;
pub const SP: u32 = 2;
pub const T0: u32 = 5;
pub const T1: u32 = 6;
pub const A0: u32 = 10;
pub const A1: u32 = 11;
pub const A2: u32 = 12;
pub const A3: u32 = 13;
pub const A7: u32 = 17;

pub const NOP: u32 = 0x13;
pub const ECALL: u32 = 0x73;
pub const RET: u32 = 0x8067;
pub const C_NOP: u16 = 1;

pub fn register_op(funct7: u32, funct3: u32, rd: u32, rs1: u32, rs2: u32) -> u32 {
    funct7 << 25 | rs2 << 20 | rs1 << 15 | funct3 << 12 | rd << 7 | 0x33
}

pub fn immediate_op(opcode: u32, funct3: u32, rd: u32, rs1: u32, imm: i32) -> u32 {
    (imm as u32) << 20 | rs1 << 15 | funct3 << 12 | rd << 7 | opcode
}

pub fn store(funct3: u32, value: u32, base: u32, offset: i32) -> u32 {
    let offset = offset as u32;
    offset >> 5 << 25 | value << 20 | base << 15 | funct3 << 12 | (offset & 31) << 7 | 0x23
}

pub fn branch(funct3: u32, rs1: u32, rs2: u32, offset: i32) -> u32 {
    let offset = offset as u32;
    let high = (offset >> 12 & 1) << 6 | offset >> 5 & 63;
    let low = offset & 30 | offset >> 11 & 1;
    high << 25 | rs2 << 20 | rs1 << 15 | funct3 << 12 | low << 7 | 0x63
}

pub fn jal(rd: u32, offset: i32) -> u32 {
    let offset = offset as u32;
    let scrambled = (offset >> 20 & 1) << 19
        | (offset >> 1 & 1023) << 9
        | (offset >> 11 & 1) << 8
        | offset >> 12 & 255;
    scrambled << 12 | rd << 7 | 0x6f
}

pub fn lui(rd: u32, value: u32) -> u32 {
    value & !0xfff | rd << 7 | 0x37
}

pub fn addi(rd: u32, rs1: u32, imm: i32) -> u32 {
    immediate_op(0x13, 0, rd, rs1, imm)
}

pub fn lw(rd: u32, base: u32, offset: i32) -> u32 {
    immediate_op(0x03, 2, rd, base, offset)
}

pub fn sw(value: u32, base: u32, offset: i32) -> u32 {
    store(2, value, base, offset)
}

pub fn bne(rs1: u32, rs2: u32, offset: i32) -> u32 {
    branch(1, rs1, rs2, offset)
}

pub fn li(rd: u32, value: u32) -> [u32; 2] {
    [
        lui(rd, value.wrapping_add(0x800)),
        addi(rd, rd, value as i32),
    ]
}

pub fn service(service: Service) -> [u32; 2] {
    [addi(A7, ZERO, service as i32), ECALL]
}

pub fn c_addi(rd: u32, imm: i32) -> u16 {
    let imm = imm as u32;
    ((imm >> 5 & 1) << 12 | rd << 7 | (imm & 31) << 2 | 1) as u16
}

pub fn c_jr(rs1: u32) -> u16 {
    0x8002 | (rs1 as u16) << 7
}

pub fn c_jalr(rs1: u32) -> u16 {
    0x9002 | (rs1 as u16) << 7
}

/// A `c.jal` that goes forwards by under 16 bytes.
pub fn c_jal_ahead(offset: u16) -> u16 {
    assert!(offset < 16);
    0x2001 | offset << 2
}

/// Whether these bits are an integer instruction or a hint of RV32C, other than `c.ebreak`.
pub fn is_compressed_instruction(half: u16) -> bool {
    let (bit_12, high, low) = (half >> 12 & 1, half >> 7 & 31, half >> 2 & 31);
    match (half & 3, half >> 13) {
        (0, 0) => half >> 5 != 0,
        (0, 2 | 6) | (2, 6) => true,
        (1, 3) => bit_12 != 0 || low != 0,
        (1, 4) => bit_12 == 0 || high >> 3 == 2,
        (1, _) => true,
        (2, 0) => bit_12 == 0,
        (2, 2) => high != 0,
        (2, 4) => high != 0 || low != 0,
        _ => false,
    }
}

/// Long instructions as halfwords, to be mixed with compressed ones.
pub fn halves(words: &[u32]) -> Vec<u16> {
    let split = |word: &u32| [*word as u16, (word >> 16) as u16];
    words.iter().flat_map(split).collect()
}

/// Halfwords as words, to be linked. A `c.nop` fills the last.
pub fn packed(halves: &[u16]) -> Vec<u32> {
    let join = |pair: &[u16]| u32::from(pair[0]) | u32::from(*pair.get(1).unwrap_or(&C_NOP)) << 16;
    halves.chunks(2).map(join).collect()
}

/// An executable whose header says that it may have compressed instructions.
pub fn marked_compressed(mut file: Vec<u8>) -> Vec<u8> {
    file[36] |= 1;
    file
}

/// An executable of these functions, laid out in order from [`CODE`], with `data` at [`DATA`].
pub fn link(functions: &[(&str, &[u32])], data: &[u8]) -> Vec<u8> {
    const PAGE: u32 = 4096;
    let mut code = Vec::new();
    let (mut symbols, mut names) = (vec![0; 4], vec![0]);
    for (name, body) in functions {
        let (address, size) = (CODE + 4 * code.len() as u32, 4 * body.len() as u32);
        symbols.extend([names.len() as u32, address, size, 0x1_0012]); // A global function in section 1.
        names.extend(name.bytes().chain([0]));
        code.extend_from_slice(body);
    }

    let mut file = vec![0; PAGE as usize];
    let mut append = |bytes: &[u8]| {
        let offset = file.len() as u32;
        file.extend(bytes);
        file.resize(file.len().next_multiple_of(PAGE as usize), 0);
        (offset, bytes.len() as u32)
    };
    let (code, data) = (append(&bytes_of(&code)), append(data));
    let (symbols, names) = (append(&bytes_of(&symbols)), append(&names));
    // Name, type, flags, address, offset, size, link, info, alignment, entry size.
    let sections = [
        [0; 10],
        [0, 1, 6, CODE, code.0, code.1, 0, 0, 4, 0],
        [0, 1, 3, DATA, data.0, data.1, 0, 0, 4, 0],
        [0, 2, 0, 0, symbols.0, symbols.1, 4, 1, 4, 16],
        [0, 3, 0, 0, names.0, names.1, 0, 0, 1, 0],
    ];
    let (sections_at, _) = append(&bytes_of(sections.as_flattened()));
    let header = [
        &[u32::from_le_bytes(*b"\x7fELF"), 0x01_0101, 0, 0][..],
        // An executable for RISC-V; then the sizes and counts of the two tables.
        &[
            243 << 16 | 2,
            1,
            CODE,
            52,
            sections_at,
            0,
            32 << 16 | 52,
            40 << 16 | 2,
            4 << 16 | 5,
        ],
        // Type, offset, address twice, size twice, flags, alignment.
        &[1, code.0, CODE, CODE, code.1, code.1, 5, PAGE],
        &[1, data.0, DATA, DATA, data.1, data.1, 6, PAGE],
    ];
    let header = bytes_of(&header.concat());
    file[..header.len()].copy_from_slice(&header);
    file
}

fn bytes_of(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}
