//! Random trees of freeze, fork and reset, against a plain model.

mod chains;
mod replay;

use proptest::collection::vec;
use proptest::prelude::*;
use symtide::Session;

pub use self::replay::Constant;
use crate::support::config;

proptest! {
    #![proptest_config(config(128))]

    #[test]
    fn sessions_agree_with_the_model(steps in vec(any::<[u8; 4]>(), 0..120)) {
        replay::replay(&steps);
    }
}

#[test]
#[cfg_attr(target_family = "wasm", ignore = "needs threads")]
fn a_chain_of_thousands_of_freezes_works_and_drops_on_a_small_stack() {
    let chain = || {
        let mut base = Session::new().freeze();
        let mut symbols = Vec::new();
        for depth in 0..3000 {
            let fork = base.fork();
            symbols.push(fork.intern(&depth.to_string()));
            base = fork.freeze();
        }
        let top = base.fork();
        drop(base);
        for (depth, &symbol) in symbols.iter().enumerate().step_by(97) {
            assert_eq!((symbol.index(), top.intern(&depth.to_string())), (depth, symbol));
            assert_eq!(top.resolve(symbol), depth.to_string());
        }
        assert_eq!(top.stats().tables[0].count, 3000);
    };
    std::thread::Builder::new().stack_size(128 << 10).spawn(chain).unwrap().join().unwrap();
}
