//! The same bytes on 32 and 64 bits, and what only 64 bits can hold.

use super::*;

#[test]
fn numbers_and_lengths_are_postcard_s_at_each_size() {
    let edges = (0..32).flat_map(|bit| [(1u32 << bit) - 1, 1 << bit]).chain([u32::MAX]);
    let root = (Vec::from_iter(edges), [127, 128, 16_383, 16_384].map(|len| vec![true; len]));
    let (schema, mut bytes) = (Schema::new().root("root"), Vec::new());
    schema.save(&Session::new(), &root, &mut bytes).unwrap();
    let expected = postcard::to_allocvec(&root).unwrap();
    assert!(bytes.windows(expected.len()).any(|window| window == expected));
    assert!(schema.load(&bytes[..]).unwrap().1 == root);
}

#[test]
fn numbers_of_the_machine_s_width_are_stored_alike() {
    let (session, mut bytes) = (Session::new(), Vec::new());
    session.intern_value((u32::MAX as usize, -300isize));
    session.intern_set([300usize, 1]);
    let schema = Schema::new().table::<(usize, isize)>("n").table::<Set<usize>>("s");
    schema.save(&session, &mut bytes).unwrap();
    let body =
        b"\0\0\0\0\x02\x01n\x01\x07\xff\xff\xff\xff\x0f\xd7\x04\x01s\x01\x04\x02\x01\xac\x02";
    assert_eq!(&bytes[20..bytes.len() - 4], body);
}

#[test]
fn a_usize_past_32_bits_loads_only_on_64() {
    let (session, mut bytes) = (Session::new(), Vec::new());
    session.intern_value(1u64 << 40);
    Schema::new().table::<u64>("n").save(&session, &mut bytes).unwrap();
    let loaded = Schema::new().table::<usize>("n").load(&bytes[..]);
    match usize::try_from(1u64 << 40) {
        Ok(number) => assert!(loaded.unwrap().table::<usize>().get(&number).is_some()),
        Err(_) => {
            let message = loaded.unwrap_err().to_string();
            assert!(
                message.contains("`1099511627776`, expected usize on this 32-bit"),
                "{message}"
            );
        }
    }
}

#[cfg(target_pointer_width = "32")]
#[test]
fn a_file_past_the_address_space_is_refused() {
    use std::io::{Read, repeat};

    let header = [&b"\x89SYMTIDE\x01\0\0\0"[..], &(1u64 << 31).to_le_bytes()].concat();
    // Built with overflow checks, std cannot add up the size of an endless chain. `dyn` has no size.
    let endless: &mut dyn Read = &mut header.chain(repeat(0));
    let message = schema().load(endless).unwrap_err().to_string();
    assert!(message.contains("2147483672 bytes, more than this 32-bit machine"), "{message}");
}
