#[path = "../../../tests/shapes/trace.rs"]
mod trace;

use super::*;

#[test]
fn the_stored_shapes_are_the_recorded_ones() {
    let mut shapes = trace::Shapes::default();
    shapes.add("checkpoint", |it| Checkpoint::<Session>::deserialize(it));
    shapes.assert_recorded(concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/shapes/session.txt"));
}

#[test]
fn each_format_is_told_by_its_first_byte() {
    for format in Format::ALL {
        assert_eq!(split(&write(format, &(7, 8))), Ok((format, &[0x92, 7, 8][..])));
    }
    assert_eq!(write(Format::V1, &(7, 8)), [0x92, 7, 8]);
    let why = split(&[99, 0x90]).unwrap_err();
    assert_eq!(why, "it has format version 99, which needs a newer Standfast");
}
