#![no_main]
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| _ = quaq_fuzz::formula(bytes));
