//! The meter counts the whole process, so its one test has a process to itself.

use std::hint::black_box;

use instruct_benches::heap;

#[test]
fn live_and_peak_bytes_are_counted_across_threads() {
    const MB: usize = 1_000_000;
    let (_kept, usage) = heap::measure(|| {
        drop(black_box(vec![0_u8; 5 * MB]));
        let mut kept = std::thread::spawn(|| vec![1_u8; MB]).join().unwrap();
        kept.reserve_exact(MB);
        black_box(kept)
    });
    // The test harness and the thread allocate a little too.
    assert!(usage.live.abs_diff(2 * MB) < MB / 20, "{usage:?}");
    assert!(usage.peak.abs_diff(5 * MB) < MB / 20, "{usage:?}");
}
