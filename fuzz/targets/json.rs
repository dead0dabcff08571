#![no_main]
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    quaq_fuzz::json(bytes);
});
