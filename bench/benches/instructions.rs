//! Instruction counts under Callgrind, for `bench/scripts/regressions`. Set-up is not counted.

#![allow(missing_docs, reason = "the macros generate public items")]

use std::hint::black_box;

use fwm_bench::contestant::Tally;
use fwm_bench::generate::{cut, rule_like_patterns};
use fwm_bench::hostile::Attack;
use fwm_bench::{sample, workload};
use fwm_captures::Payloads;
use fwm_core::{
    Compile, FwmB2, FwmB2Lookahead, FwmB3, FwmB3Lookahead, FwmMcu, FwmNpu, FwmWide, ImageBuf,
    Matcher, Options, PatternSet, compile_as,
};
use iai_callgrind::{library_benchmark, library_benchmark_group, main};

type Scan = Box<dyn Fn() -> Tally>;
type Build = fn(&PatternSet, &Options<'_>) -> Result<ImageBuf, fwm_core::BuildError>;

fn load<M: Matcher<'static> + Compile>(set: &PatternSet) -> M {
    let image = compile_as::<M>(set, &Options::default()).expect("the patterns compile");
    M::load(&Box::leak(Box::new(image)).image()).expect("the image is this matcher's")
}

fn over(matcher: impl Matcher<'static> + 'static, payloads: Payloads) -> Scan {
    Box::new(move || Tally::of(&matcher, &payloads))
}

fn usual<M: Matcher<'static> + Compile + 'static>() -> Scan {
    over(load::<M>(&sample::patterns()), sample::payloads())
}

fn wide_for(set: &PatternSet) -> Scan {
    over(load::<FwmWide<'_>>(set), sample::payloads())
}

fn hostile() -> Scan {
    let (attack, mut set) = (Attack::SharedGrams("ab"), PatternSet::new());
    attack.add_patterns(&mut set);
    over(load::<FwmWide<'_>>(&set), cut(&attack.text(100_000), 1460))
}

// Each returns its input too, so that dropping it is not counted.

#[library_benchmark]
#[bench::wide(usual::<FwmWide<'_>>())]
#[bench::wide_long(wide_for(&rule_like_patterns(2100, 8)))]
#[bench::wide_tiny(wide_for(&workload::tiny()))]
#[bench::wide_portable(over(load::<FwmWide<'_>>(&sample::patterns()).portable(), sample::payloads()))]
#[bench::wide_hostile(hostile())]
#[bench::npu(usual::<FwmNpu<'_>>())]
#[bench::mcu(usual::<FwmMcu<'_>>())]
#[bench::b2(usual::<FwmB2<'_>>())]
#[bench::b3(usual::<FwmB3<'_>>())]
#[bench::b2_lookahead(usual::<FwmB2Lookahead<'_>>())]
#[bench::b3_lookahead(usual::<FwmB3Lookahead<'_>>())]
fn scan(scan: Scan) -> (Tally, Scan) {
    (black_box(scan()), scan)
}

#[library_benchmark]
#[bench::wide(compile_as::<FwmWide<'_>>, sample::patterns())]
#[bench::npu(compile_as::<FwmNpu<'_>>, sample::patterns())]
#[bench::mcu(compile_as::<FwmMcu<'_>>, sample::patterns())]
#[bench::b2_lookahead(compile_as::<FwmB2Lookahead<'_>>, sample::patterns())]
fn build(build: Build, set: PatternSet) -> (ImageBuf, PatternSet) {
    (
        build(&set, &Options::default()).expect("the patterns compile"),
        set,
    )
}

#[library_benchmark]
#[bench::pcap(sample::capture())]
fn decode(capture: &'static [u8]) {
    sample::decode(capture, |payload| _ = black_box(payload));
}

library_benchmark_group!(name = guarded; benchmarks = scan, build, decode);
main!(library_benchmark_groups = guarded);
