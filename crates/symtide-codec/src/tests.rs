//! The crate through its interface, with no session.

use std::collections::{BTreeMap, BTreeSet};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize};

use crate::*;

const MAX_DEPTH: usize = 64;

/// Reads one value, as the root if there is a guide.
fn read<T: DeserializeOwned>(
    output: &Output,
    trace: &Trace,
    mut guide: Option<&mut Guide>,
) -> Result<T, ReadError> {
    with_stack(|stack| {
        if let Some(guide) = &mut guide {
            let top = guide.top(true, "root").unwrap();
            guide.start_value(top, 0, std::any::type_name::<T>());
        }
        let environment = Environment { stack, trace, max_depth: MAX_DEPTH };
        let mut decoder = Decoder::new(&output.bytes, environment, guide.as_deref_mut());
        decoder.written = output.variants.as_ref();
        decoder.value(|decoder| T::deserialize(decoder))
    })
}

fn write(value: &impl Serialize) -> Result<Output, Error> {
    let mut output = Output::default();
    output.variants = Some(WrittenVariants::default());
    with_stack(|stack| output.append(stack, MAX_DEPTH, |encoder| value.emit(encoder)))?;
    Ok(output)
}

/// Describes `old`, and reads it as an `N`.
fn carry<O: Serialize + DeserializeOwned, N: DeserializeOwned>(old: &O) -> Result<N, TypeChange> {
    let (output, mut guide) = (write(old).unwrap(), Guide::recording(Vec::new()));
    assert!(read::<O>(&output, &Trace::default(), Some(&mut guide)).is_ok());
    let description = Description::from_bytes(&guide.into_bytes().unwrap()).unwrap();
    let mut guide = Guide::checking(description, Vec::new(), false);
    let new = read(&output, &Trace::default(), Some(&mut guide));
    let new = new.map_err(|_| guide.take_change().unwrap())?;
    guide.verdict(None).map(|()| new)
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Tree {
    Leaf,
    Node { children: Vec<Tree>, notes: BTreeMap<char, (i64, Option<String>)> },
}

#[test]
fn the_bytes_are_postcard_s() {
    let notes = [('é', (-300, Some("note".into())))].into();
    let value =
        (Tree::Node { children: vec![Tree::Leaf], notes }, [0u32, 127, 128, 1 << 14, 1 << 21]);
    let output = write(&value).unwrap();
    assert_eq!(output.bytes, postcard::to_allocvec(&value).unwrap());
    assert_eq!(read(&output, &Trace::default(), None).ok(), Some(value));
}

#[test]
fn depth_is_bounded_both_ways() {
    #[derive(Serialize, Deserialize)]
    struct Chain(Option<Box<Chain>>);

    let chain = (0..MAX_DEPTH).fold(Chain(None), |rest, _| Chain(Some(rest.into())));
    let mut forged = Output::default();
    forged.bytes = vec![1; 100_000];
    let Err(ReadError::Input(reading)) = read::<Chain>(&forged, &Trace::default(), None) else {
        panic!("the input is at fault");
    };
    for error in [write(&chain).err().unwrap(), reading] {
        assert!(error.to_string().contains("more than 64 deep"), "{error}");
    }
}

#[test]
fn a_type_is_blamed_for_its_own_error_unless_it_is_excused() {
    let (zero, trace) = (write(&0u8).unwrap(), Trace::default());
    assert!(matches!(read::<std::num::NonZeroU8>(&zero, &trace, None), Err(ReadError::Type(_))));
    trace.excuse_type();
    assert!(matches!(read::<std::num::NonZeroU8>(&zero, &trace, None), Err(ReadError::Input(_))));
}

#[test]
fn a_digest_ignores_the_order_of_items_and_nothing_else() {
    let digest = |value: &dyn Emit| {
        with_stack(|stack| Output::default().append_digested(stack, MAX_DEPTH, value)).unwrap()
    };
    assert_eq!(digest(&vec![(1u8, 2u8), (3, 4)]), digest(&vec![(3u8, 4u8), (1, 2)]));
    assert_ne!(digest(&vec![(1u8, 2u8), (3, 4)]), digest(&vec![(1u8, 4u8), (3, 2)]));
    assert_ne!(digest(&(1u8, 2u8)), digest(&(2u8, 1u8)));
}

#[test]
fn a_trace_keeps_the_highest_index_of_each_table_until_it_is_drained() {
    let trace = Trace::default();
    let [text, numbers] = [TableType::of::<str>(), TableType::of::<u8>()];
    [(numbers, 3), (text, 9), (numbers, 1)]
        .into_iter()
        .for_each(|it| trace.note_symbol(it.0, it.1));
    let mut needs = Vec::new();
    let drained = trace.drain_needs(|need| {
        needs.push((need.table.name, need.index));
        if need.table == text { Err("stop") } else { Ok(()) }
    });
    assert_eq!((drained, needs), (Err("stop"), vec![("u8", 3), ("str", 9)]));
    assert!(trace.take_needs().is_empty());
}

#[test]
fn an_announced_number_is_described_as_a_symbol_of_its_table() {
    thread_local!(static TRACE: Trace = Trace::default());
    struct Symbol;

    impl<'de> Deserialize<'de> for Symbol {
        fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
            TRACE.with(|trace| trace.announce_symbol(TableType::of::<u8>));
            u32::deserialize(input).map(|_| Self)
        }
    }

    let output = write(&7u32).unwrap();
    let mut guide = Guide::recording(vec![(TableType::of::<u8>().id, "small".into())]);
    assert!(TRACE.with(|trace| read::<Symbol>(&output, trace, Some(&mut guide))).is_ok());
    let description = Description::from_bytes(&guide.into_bytes().unwrap()).unwrap();
    let mut guide = Guide::checking(description, Vec::new(), false);
    assert!(read::<u32>(&output, &Trace::default(), Some(&mut guide)).is_err());
    assert_eq!(guide.take_change().unwrap().stored, "a symbol of table `small`");
}

#[test]
fn a_description_lets_variants_move_and_keeps_a_list_a_list() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    enum Moved {
        Added,
        Leaf,
    }
    #[derive(Debug, Serialize, Deserialize)]
    #[serde(transparent)]
    struct List(Vec<u8>);
    #[derive(Debug, Deserialize)]
    #[serde(transparent)]
    struct Sorted(#[expect(dead_code)] BTreeSet<u8>);

    assert_eq!(carry::<_, Moved>(&Tree::Leaf).unwrap(), Moved::Leaf);
    assert_eq!(carry::<_, Tree>(&Moved::Added).unwrap_err().path, "Moved::Added");
    assert_eq!(carry::<_, Sorted>(&List(vec![2, 1])).unwrap_err().expected, "a `BTreeSet`");
}
