//! The expected bytes are worked out from the standard's rules. `..` is a byte of padding.

use std::fmt::Debug;

use super::*;
use crate::ExceptionKind;

fn bytes(hex: &str) -> Vec<u8> {
    let digits = hex.replace(' ', "").replace('.', "0");
    let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
    (0..digits.len()).step_by(2).map(byte).collect()
}

/// Checks both directions, and that every truncation is refused.
#[track_caller]
fn is<T: Encode + Decode + PartialEq + Debug>(value: T, hex: &str) {
    let bytes = bytes(hex);
    assert_eq!(encode(&value), bytes);
    assert_eq!(value.shape(), T::SHAPE);
    assert_eq!(decode(&bytes), Ok(value));
    for length in 0..bytes.len() {
        assert!(decode::<T>(&bytes[..length]).is_err(), "accepted {length} bytes");
    }
}

#[track_caller]
fn refused<T: Decode + Debug>(hex: &str, cause: &str) {
    let exception = decode::<T>(&bytes(hex)).unwrap_err();
    assert_eq!(exception.kind, ExceptionKind::CouldNotDecode);
    assert!(exception.detail.contains(cause), "{exception}");
}

#[test]
fn scalars() {
    is(-2_i16, "fffe");
    is(258_i32, "00000102");
    is(i64::MIN, "8000000000000000");
    is(0xfffe_u16, "fffe");
    is(1_u32 << 31, "80000000");
    is(1_u64, "0000000000000001");
    is(1.0_f32, "3f800000");
    is(-2.5_f64, "c004000000000000");
    is(7_u8, "07");
    is(true, "00000001");
    is(false, "00000000");
    is(LittleEndian(258_i32), "02010000");
    is(LittleEndian(-2.5_f64), "00000000000004c0");
    refused::<bool>("00000002", "not 2");
}

#[test]
fn strings_count_code_units() {
    is(String::new(), "00000000");
    is("é😀".to_owned(), "00000003 00e9 d83d de00");
    is(Ascii("Hi!".to_owned()), "00000003 486921");
    assert_eq!(encode(&Ascii("é!")), bytes("00000002 3f21"));
    refused::<String>("00000001 d83d", "UTF-16");
    refused::<Ascii>("00000002 c3a9", "above 127");
}

#[test]
fn records_pad_between_fields_but_not_after_the_last() {
    is((1_u8, true, 1.0), "01 ...... 00000001 3ff0000000000000");
    is((1.0, 2_u8), "3ff0000000000000 02");
    is(("a".to_owned(), 2), "00000001 0061 .... 00000002");
}

#[test]
fn a_nested_record_starts_on_its_largest_boundary() {
    is((1_u8, (2_u8, 3_i32), 4_u8), "01 ...... 02 ...... 00000003 04");
    is(((1_i32, 2_u8), 3_u8), "00000001 02 03");
}

#[test]
fn arrays_pad_between_elements_but_not_after_the_last() {
    is([(1, 2_u8), (3, 4)], "00000001 02 ...... 00000003 04");
    is(vec![(1_i16, 2_u8), (3, 4)], "00000002 0001 02 .. 0003 04");
    is([1_u8, 2, 3], "010203");
    is(vec![1_u8, 2, 3], "00000003 010203");
}

#[test]
fn a_variable_array_has_the_larger_boundary_of_count_and_element() {
    is(vec![1.0], "00000001 ........ 3ff0000000000000");
    is((1_u8, vec![2_u8]), "01 ...... 00000001 02");
    is((1, vec![2_i64]), "00000001 ........ 00000001 ........ 0000000000000002");
    is((1, Vec::<i64>::new()), "00000001 ........ 00000000");
}

#[test]
fn a_struct_is_a_fixed_record() {
    fixed_record! {
        #[derive(Debug, PartialEq)]
        struct Reading { sensor: u8, value: i32 }
    }
    is((9_u8, Reading { sensor: 1, value: 2 }), "09 ...... 01 ...... 00000002");
}

#[test]
fn only_padding_may_follow_a_value() {
    assert_eq!(decode(&bytes("00000001 0061 ....")), Ok("a".to_owned()));
    assert_eq!(decode(&bytes("00000000 ........")), Ok(Vec::<f64>::new()));
    refused::<String>("00000001 0061 0062", "after 6 of the 8 bytes");
    // The zeros that end the float 1.0 must not pass for an integer's padding.
    refused::<i32>("3ff0000000000000", "after 4 of the 8 bytes");
}

#[test]
fn a_false_count_is_refused_before_anything_is_reserved() {
    refused::<Vec<[f64; 1024]>>("7fffffff 00000000", "claims 2147483647");
    refused::<Vec<u8>>("ffffffff", "claims -1");
    refused::<String>("7fffffff 0061", "claims 2147483647");
}

#[test]
fn borrowed_and_raw_values_encode_through_dyn() {
    let values: [(&dyn Encode, _, _); 4] = [
        (&"a", "00000001 0061", Some("HLAunicodeString")),
        (&&LittleEndian(1_u16), "0100", Some("HLAunsignedInteger16LE")),
        (&["a"].as_slice(), "00000001 00000001 0061", None),
        (&Raw([1, 2, 3]), "010203", None),
    ];
    for (value, hex, shape) in values {
        assert_eq!((encode(value), value.shape()), (bytes(hex), shape));
    }
    assert_eq!(decode(&[1, 2, 3]), Ok(Raw(vec![1, 2, 3])));
}
