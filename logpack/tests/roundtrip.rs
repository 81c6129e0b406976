//! Any bytes come back as they went in.

use logpack::{Decoder, Encoder, Options};

#[test]
fn a_block_decodes_to_its_text() {
    let text = b"took 007 ms\ntook -0 ms at 0x1f\r\n".repeat(50);
    let (mut block, mut back) = (Vec::new(), b"kept".to_vec());
    Encoder::new(&Options::default()).unwrap().encode(&text, &mut block).unwrap();
    Decoder::new().decode(&block, &mut back).unwrap();
    assert_eq!(back[4..], text);
    let templates = Decoder::new().templates(&block).unwrap();
    assert_eq!(templates, [(b"took -<*> ms at 0x<*>".to_vec(), 50), (b"took <*> ms".to_vec(), 50)]);
}
