//! Building, scanning and decoding on this host, with generated patterns and the sample capture.

use std::hint::black_box;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput};
use fwm_bench::contestant::{Fwm, Tally};
use fwm_bench::generate::{cut, rule_like_patterns};
use fwm_bench::sample;
use fwm_captures::Payloads;
use fwm_core::PatternSet;

const COUNTS: [usize; 5] = [10, 100, 1000, 10_000, 100_000];

fn build(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("build");
    for count in COUNTS {
        let set = rule_like_patterns(count, 4);
        group.throughput(Throughput::Elements(count as u64));
        group.bench_function(BenchmarkId::from_parameter(count), |bencher| {
            bencher.iter(|| Fwm::auto(&set))
        });
    }
}

/// Times a scan of what `inputs` makes of each of `values`.
fn scan(
    criterion: &mut Criterion,
    name: &str,
    values: &[usize],
    inputs: impl Fn(usize) -> (PatternSet, Payloads),
) {
    let mut group = criterion.benchmark_group(name);
    for value in values {
        let (set, payloads) = inputs(*value);
        let fwm = Fwm::auto(&set).expect("generated patterns compile");
        let matcher = fwm.matcher();
        group.throughput(Throughput::Bytes(payloads.bytes().len() as u64));
        group.bench_function(BenchmarkId::from_parameter(value), |bencher| {
            bencher.iter(|| Tally::of(&matcher, &payloads))
        });
    }
}

fn decode(criterion: &mut Criterion) {
    let capture = sample::capture();
    let mut group = criterion.benchmark_group("decode");
    group.throughput(Throughput::Bytes(sample::payloads().bytes().len() as u64));
    group.bench_function("pcap", |bencher| {
        bencher.iter(|| sample::decode(capture, |payload| _ = black_box(payload)))
    });
}

fn main() {
    let criterion = &mut Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(2))
        .configure_from_args();
    build(criterion);
    scan(criterion, "scan by pattern count", &COUNTS, |count| {
        (rule_like_patterns(count, 4), sample::payloads())
    });
    scan(
        criterion,
        "scan by shortest length",
        &[1, 2, 3, 4, 6, 16],
        |len| (rule_like_patterns(2100, len), sample::payloads()),
    );
    scan(
        criterion,
        "scan by payload size",
        &[16, 64, 256, 1460, 65_536],
        |len| {
            (
                rule_like_patterns(2100, 4),
                cut(sample::payloads().bytes(), len),
            )
        },
    );
    decode(criterion);
    criterion.final_summary();
}
