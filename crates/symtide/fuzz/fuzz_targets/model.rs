//! Replays the input as operations on a tree of sessions, against a plain model.

#![no_main]

#[path = "../../tests/it/model/replay.rs"]
mod replay;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (steps, _) = bytes.as_chunks();
    // The model searches lists, so a long input would only be slow.
    replay::replay(&steps[..steps.len().min(200)]);
});
