//! Decides whether an interner gave the right answers.

use anyhow::{Result, ensure};

use crate::corpus::Stream;

/// Checks that equal tokens got one symbol, and that each symbol stands for its token, which
/// also proves that unequal tokens got different ones.
pub fn symbols<S: Copy + Eq>(
    stream: &Stream<'_>,
    symbols: &[S],
    stands_for: impl Fn(S, &str) -> bool,
) -> Result<()> {
    let (got, expected) = (symbols.len(), stream.tokens.len());
    ensure!(got == expected, "{got} symbols for {expected} tokens");
    let mut first: Vec<S> = Vec::with_capacity(stream.names.len());
    for (&id, &symbol) in stream.ids.iter().zip(symbols) {
        let name = || stream.names[id as usize];
        if let Some(&earlier) = first.get(id as usize) {
            ensure!(symbol == earlier, "{:?} got two symbols", name());
        } else {
            ensure!(stands_for(symbol, name()), "the symbol of {:?} is other text's", name());
            first.push(symbol);
        }
    }
    Ok(())
}

/// Checks a result that work folded into one number.
pub fn sum(got: u64, expected: u64) -> Result<()> {
    ensure!(got == expected, "the results add up to {got}, not to {expected}");
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::corpus::Corpus;

    #[test]
    fn a_missing_symbol_is_caught() {
        let corpus = Corpus::of_words(["a", "b"]);
        let error = symbols(&corpus.stream(), &[0], |_, _| true).unwrap_err();
        assert_eq!(error.to_string(), "1 symbols for 2 tokens");
    }

    #[test]
    fn a_wrong_sum_is_caught() {
        assert!(sum(1, 1).is_ok() && sum(1, 2).is_err());
    }
}
