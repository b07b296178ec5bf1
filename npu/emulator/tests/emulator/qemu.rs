//! The interpreter agrees with `qemu-riscv32` on seeded random programs.
//!
//! Each program tries every RV32IM instruction on every pair of edge values, and
//! on random ones, and logs each result to memory. The two logs must be equal.

use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;
use std::sync::Mutex;

use fastrand::Rng;
use fwm_abi::Service;
use fwm_emulator::{Detail, Firmware, Frame, Hit, Program, Tables};

use crate::assembler::*;
use crate::bench::{empty_frames, machine};

const EDGES: [i32; 14] = [
    0,
    1,
    2,
    31,
    32,
    127,
    128,
    0x8000,
    0xffff,
    i32::MAX,
    i32::MIN,
    i32::MIN + 1,
    -2,
    -1,
];
const IMMEDIATE_EDGES: [i32; 7] = [0, 1, -1, 31, 1024, 2047, -2048];

/// Loads and stores work on this many bytes at [`DATA`]. The log follows.
const PLAYGROUND: u32 = 256;

struct Generator {
    random: Rng,
    code: Vec<u32>,
    log_end: u32,
}

impl Generator {
    fn program(seed: u64) -> Self {
        let mut generator = Self {
            random: Rng::with_seed(seed),
            code: Vec::new(),
            log_end: DATA + PLAYGROUND,
        };
        // The two machines start with different values in their registers.
        generator
            .code
            .extend((1..32).map(|register| addi(register, ZERO, 0)));
        for a in EDGES {
            for b in EDGES {
                generator.every_register_op(a as u32, b as u32);
            }
            for imm in IMMEDIATE_EDGES {
                generator.every_immediate_op(a as u32, imm);
            }
        }
        for _ in 0..100 {
            let (a, b, imm) = (
                generator.random.u32(..),
                generator.random.u32(..),
                generator.random.i32(-2048..2048),
            );
            generator.every_register_op(a, b >> (imm & 31));
            generator.every_immediate_op(a, imm);
            generator.every_jump(imm);
        }
        generator
    }

    /// Puts `value` in a random register.
    fn operand(&mut self, value: u32) -> u32 {
        let register = self.random.u32(1..32);
        self.code.extend(li(register, value));
        register
    }

    /// Adds what `instructions` makes for a random destination, and logs that register.
    fn logged<const N: usize>(&mut self, instructions: impl FnOnce(u32) -> [u32; N]) {
        let rd = self.random.u32(0..32);
        let pointer = rd % 31 + 1;
        self.code.extend(instructions(rd));
        self.code.extend(li(pointer, self.log_end));
        self.code.push(sw(rd, pointer, 0));
        self.log_end += 4;
    }

    fn every_register_op(&mut self, a: u32, b: u32) {
        let base_and_m = (0..8).flat_map(|funct3| [(0, funct3), (1, funct3)]);
        for (funct7, funct3) in base_and_m.chain([(0x20, 0), (0x20, 5)]) {
            let (rs1, rs2) = (self.operand(a), self.operand(b));
            self.logged(|rd| [register_op(funct7, funct3, rd, rs1, rs2)]);
        }
        for funct3 in [0, 1, 4, 5, 6, 7] {
            let (rs1, rs2) = (self.operand(a), self.operand(b));
            self.logged(|rd| {
                [
                    branch(funct3, rs1, rs2, 12),
                    addi(rd, ZERO, 1),
                    jal(ZERO, 8),
                    addi(rd, ZERO, 2),
                ]
            });
        }
    }

    fn every_immediate_op(&mut self, a: u32, imm: i32) {
        let shifts = [(1, imm & 31), (5, imm & 31), (5, 0x400 | imm & 31)];
        for (funct3, imm) in [0, 2, 3, 4, 6, 7]
            .map(|funct3| (funct3, imm))
            .into_iter()
            .chain(shifts)
        {
            let rs1 = self.operand(a);
            self.logged(|rd| [immediate_op(0x13, funct3, rd, rs1, imm)]);
        }
        let (auipc, fence) = (|rd| lui(rd, a) ^ 0x20, 0x0ff0_000f);
        self.logged(|rd| [lui(rd, a)]);
        self.logged(|rd| [auipc(rd), fence]);
        for funct3 in [0, 1, 2] {
            let value = self.operand(a);
            let base = self.pointer(1 << funct3, imm);
            self.code.push(store(funct3, value, base, imm));
        }
        for funct3 in [0, 1, 2, 4, 5] {
            let base = self.pointer(1 << (funct3 & 3), imm);
            self.logged(|rd| [immediate_op(0x03, funct3, rd, base, imm)]);
        }
    }

    /// A register that, with `offset`, points at an aligned place in the playground.
    fn pointer(&mut self, width: u32, offset: i32) -> u32 {
        let address = DATA + self.random.u32(..PLAYGROUND / width) * width;
        self.operand(address.wrapping_add_signed(-offset))
    }

    /// Jumps over illegal words: forwards, backwards and through a register.
    fn every_jump(&mut self, imm: i32) {
        let gap = self.random.usize(0..1020);
        let far = 4 * (gap as i32 + 2);
        let (first, second) = (self.random.u32(0..32), self.random.u32(0..32));
        self.code
            .extend([jal(first, far), branch(0, ZERO, ZERO, far)]);
        self.code.extend(vec![0; gap]);
        self.code.push(if imm % 2 == 0 {
            jal(second, 4 - far)
        } else {
            branch(0, ZERO, ZERO, 4 - far)
        });
        self.logged(|rd| [register_op(0, 4, rd, first, second)]);

        // `jalr` clears the lowest bit of its target.
        let target = CODE + 4 * (self.code.len() as u32 + 2 + 4) + self.random.u32(0..2);
        let base = self.operand(target.wrapping_add_signed(-imm));
        self.logged(|rd| [immediate_op(0x67, 0, rd, base, imm), 0]);
    }

    fn data_bytes(&self) -> u32 {
        (self.log_end - DATA).next_multiple_of(8)
    }

    /// The program between a prologue of two instructions and an epilogue.
    fn link(&self, prologue: [u32; 2], epilogue: &[u32]) -> Vec<u8> {
        let data: Vec<_> = (0..self.data_bytes()).map(|at| (at * 167) as u8).collect();
        link(
            &[("test", &[&prologue, &self.code[..], epilogue].concat())],
            &data,
        )
    }

    fn run_emulated(&self) -> Vec<u8> {
        let (post, receive) = (service(Service::Post), service(Service::Receive));
        let epilogue = [li(A0, DATA), li(A1, self.data_bytes() / 8), post, receive];
        let firmware = Firmware::from_elf(&self.link(receive, epilogue.as_flattened())).unwrap();
        let program =
            Program::boot(firmware, Tables::default(), &machine(""), Detail::default()).unwrap();
        let data = Mutex::new(Vec::new());
        let keep = |_: &Frame, hits: &mut [Hit]| {
            data.lock()
                .unwrap()
                .extend_from_slice(bytemuck::cast_slice(hits));
            Ok(())
        };
        program.run(empty_frames(1), &mut [], Some(&keep)).unwrap();
        data.into_inner().unwrap()
    }

    fn run_under_qemu(&self) -> std::io::Result<Vec<u8>> {
        let (write, exit) = ([addi(A7, ZERO, 64), ECALL], [addi(A7, ZERO, 93), ECALL]);
        let epilogue = [
            li(A0, 1),
            li(A1, DATA),
            li(A2, self.data_bytes()),
            write,
            li(A0, 0),
            exit,
        ];
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("test.elf");
        std::fs::write(&path, self.link([NOP; 2], epilogue.as_flattened()))?;
        std::fs::set_permissions(&path, PermissionsExt::from_mode(0o755))?;
        let output = Command::new("qemu-riscv32").arg(&path).output()?;
        assert!(output.status.success(), "{output:?}");
        Ok(output.stdout)
    }
}

#[test]
fn the_interpreter_agrees_with_qemu() {
    for seed in 0..8 {
        let program = Generator::program(seed);
        let expected = match program.run_under_qemu() {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => {
                let why =
                    "SKIPPED: the_interpreter_agrees_with_qemu: qemu-riscv32 is not installed";
                let mut stderr = std::io::stderr();
                return writeln!(stderr, "{why}").unwrap();
            }
            result => result.unwrap(),
        };
        let emulated = program.run_emulated();
        assert_eq!(emulated.len(), expected.len());
        let first_difference = emulated
            .iter()
            .zip(&expected)
            .position(|(ours, theirs)| ours != theirs);
        assert_eq!(first_difference, None, "seed {seed}");
    }
}
