//! A global name as a string. The macro has two forms, so that this crate's feature decides.

#[cfg(not(feature = "serde"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __global_serde {
    ($name:ident) => {};
}

#[cfg(feature = "serde")]
#[doc(hidden)]
#[macro_export]
macro_rules! __global_serde {
    ($name:ident) => {
        impl $crate::__private::serde::Serialize for $name {
            fn serialize<__S: $crate::__private::serde::Serializer>(
                &self,
                serializer: __S,
            ) -> ::core::result::Result<__S::Ok, __S::Error> {
                serializer.serialize_str(self.as_str())
            }
        }

        impl<'de> $crate::__private::serde::Deserialize<'de> for $name {
            fn deserialize<__D: $crate::__private::serde::Deserializer<'de>>(
                deserializer: __D,
            ) -> ::core::result::Result<Self, __D::Error> {
                $crate::__private::deserialize(deserializer, Self::try_new)
            }
        }
    };
}

/// Reads a string and gives it to `new`.
///
/// # Errors
///
/// The format's, which carry those of `new`.
#[cfg(feature = "serde")]
pub fn deserialize<'de, D: serde::Deserializer<'de>, T>(
    deserializer: D,
    new: fn(&str) -> Result<T, crate::Error>,
) -> Result<T, D::Error> {
    use serde::de::{Error, Unexpected, Visitor};

    struct Text<T>(fn(&str) -> Result<T, crate::Error>);

    impl<T> Visitor<'_> for Text<T> {
        type Value = T;

        fn expecting(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
            f.write_str("a string")
        }

        fn visit_str<E: Error>(self, text: &str) -> Result<T, E> {
            self.0(text).map_err(E::custom)
        }

        fn visit_bytes<E: Error>(self, bytes: &[u8]) -> Result<T, E> {
            let invalid = |_| E::invalid_value(Unexpected::Bytes(bytes), &"a string");
            self.visit_str(core::str::from_utf8(bytes).map_err(invalid)?)
        }
    }

    deserializer.deserialize_str(Text(new))
}
