//! Which documents are read, and as what.

use quaq_calculus::source::Charset;
use quaq_calculus::value::Value;
use quaq_calculus::xml::read_document_as;

/// The document as it prints, or why it is refused.
fn read_as(bytes: impl Into<Vec<u8>>, charset: Option<&str>) -> Result<String, String> {
    let read =
        read_document_as::<Value<()>>("d.xml", bytes.into(), charset.map(|label| Charset::named(label).unwrap()));
    read.map(|document| document.brief()).map_err(|report| report.to_string())
}

fn read(text: &str) -> Result<String, String> {
    read_as(text, None)
}

#[track_caller]
fn assert_refused(outcome: Result<String, String>, mention: &str) {
    assert!(outcome.as_ref().is_err_and(|report| report.contains(mention)), "no {mention:?} in {outcome:?}");
}

fn declaring(label: &str, content: &[u8]) -> Vec<u8> {
    [format!("<?xml version='1.0' encoding='{label}'?><a>").as_bytes(), content, b"</a>"].concat()
}

#[test]
fn the_mark_comes_before_the_header_and_that_before_the_declaration() {
    for label in ["UTF-8", "ISO-8859-1", "US-ASCII", "UTF-16", "KOI8-R", "IBM437"] {
        let text = String::from_utf8(declaring(label, "ü".as_bytes())).unwrap();
        let utf_16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
        let marked = format!("\u{FEFF}{text}");
        for (bytes, charset) in [
            (text.clone().into(), Some("utf-8")),
            (declaring(label, b"\xFC"), Some("iso-8859-1")),
            (utf_16(&text, u16::to_le_bytes), Some("utf-16")),
            (utf_16(&text, u16::to_be_bytes), Some("utf-16be")),
            (text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(), Some("utf-32le")),
            (utf_16(&marked, u16::to_le_bytes), Some("utf-16be")),
            (marked.clone().into(), Some("us-ascii")),
            (marked.into(), None),
        ] {
            assert_eq!(read_as(bytes, charset).as_deref(), Ok("<a>ü</a>"), "{label} as {charset:?}");
        }
    }
}

#[test]
fn a_declaration_names_the_encoding_if_nothing_else_does() {
    for (label, content, text) in [
        ("ISO-8859-1", &b"\xFC"[..], "ü"),
        ("ISO-8859-15", b"\xA4", "€"),
        ("koi8-r", b"\xD6", "ж"),
        ("Shift_JIS", b"\x93\xFA", "日"),
        ("US-ASCII", b"&#252;", "ü"),
        ("utf-16", "ü".as_bytes(), "ü"),
    ] {
        assert_eq!(read_as(declaring(label, content), None), Ok(format!("<a>{text}</a>")), "{label}");
    }
    let spread = [b"<?xml version='1.0'", &[b' '; 1000][..], b"encoding = \"latin1\"?><a>\xFC</a>"].concat();
    assert_eq!(read_as(spread, None).as_deref(), Ok("<a>ü</a>"));
}

#[test]
fn bytes_that_do_not_fit_their_label_are_refused() {
    for label in ["US-ASCII", "ascii", "ANSI_X3.4-1968", "ISO646-US"] {
        assert_refused(read_as(declaring(label, "ü".as_bytes()), None), "not valid US-ASCII");
        assert_refused(read_as(declaring("UTF-8", "ü".as_bytes()), Some(label)), "0xC3");
    }
    assert_refused(read_as(declaring("ISO-8859-1", b"\xFC"), Some("utf-8")), "not valid UTF-8");
    for label in ["IBM437", "x-user-defined", "UTF-7"] {
        assert_refused(read_as(declaring(label, b"\x81"), None), "windows-1250");
    }
}

#[test]
fn an_ill_formed_prolog_is_refused() {
    for prolog in [
        r#"<?xml version="1.0" foo="bar"?>"#,
        r#"<?xml version="1.0"encoding="UTF-8"?>"#,
        r#"<?xml version="1.0" encodng="ISO-8859-1"?>"#,
        r#"<?xml version="1.0" encoding=latin1?>"#,
        r#"<?xml version="1.0" encoding=" UTF-8"?>"#,
        r#"<?xml version="1.0" encoding="UTF-8" encoding="latin1"?>"#,
        r#"<?xml version="1.0" standalone="yes" encoding="UTF-8"?>"#,
        r#"<?xml version="1.0" standalone="YES"?>"#,
        r#"<?xml encoding="UTF-8" version="1.0"?>"#,
        r#"<?xml version="1.x"?>"#,
        r#"<?xml version="1.0'?>"#,
        "<?xml?>",
        "<?a:b?>",
        "<?XML a?>",
        "<!DOCTYPEa>",
        "<!doctype a>",
        "<!DOCTYPE a SYSTEM'x'>",
        "<!DOCTYPE a PUBLIC 'x'>",
        "<!DOCTYPE a PUBLIC 'x''y'>",
        "<!DOCTYPE a PUBLIC '{' 'y'>",
        "<!DOCTYPE a [] x>",
        "<!DOCTYPE a><!DOCTYPE a>",
    ] {
        assert_refused(read(&format!("{prolog}<a/>")), "d.xml:1:");
        assert_refused(read_as(format!("{prolog}<a/>"), Some("utf-8")), "d.xml:1:");
    }
}

#[test]
fn an_ill_formed_internal_subset_is_refused() {
    for subset in [
        "<!-- a -- b -->",
        "<?xml version='1.0'?>",
        "<?a:b?>",
        "<??>",
        "<!ELEMENT a>",
        "<!ELEMENT a empty>",
        "<!ELEMENT a(b)>",
        "<!ELEMENT a ()>",
        "<!ELEMENT a (b, c | d)>",
        "<!ELEMENT a ((b)>",
        "<!ELEMENT a (b) *>",
        "<!ELEMENT a (#PCDATA | b)>",
        "<!ELEMENT a (b | #PCDATA)*>",
        "<!ELEMENT a ANY <!ATTLIST a k CDATA 'v'>",
        "<!NOTATION n>",
        "<!NOTATION n SYSTEM>",
        "<!ATTLIST a k cdata ' v '>",
        "<!ATTLIST a k CDATA'v'>",
        "<!ATTLIST a k CDATA>",
        "<!ATTLIST a k CDATA #FIXED'v'>",
        "<!ATTLIST a k CDATA 'v'j CDATA 'w'>",
        "<!ATTLIST a k (x y) #IMPLIED>",
        "<!ATTLIST a k (x|) #IMPLIED>",
        "<!ATTLIST a k NOTATION #IMPLIED>",
        "<!ATTLIST a k CDATA '<'>",
        "<!ENTITYe 'v'>",
        "<!ENTITY e'v'>",
        "<!ENTITY %p 'v'>",
        "<!ENTITY p:e 'v'>",
        "<!ENTITY e 'R & D'>",
        "<!ENTITY % p 'v'><!ENTITY e '%p;'>",
        "<!ENTITY % p SYSTEM 'x' NDATA n>",
        "<!ENTITY % p '<!ELEMENT a '>%p;ANY>",
        "<!ENTITY % p ''>% p;",
        "%undefined;",
        "<!ENTITY % p SYSTEM 'x'>%p;<!ATTLIST a k CDATA '&'>",
        "<![INCLUDE[]]>",
    ] {
        assert_refused(read(&format!("<!DOCTYPE a [\n{subset}]><a/>")), "d.xml:");
    }
}

#[test]
fn a_well_formed_prolog_is_read() {
    let deep = format!("<!DOCTYPE a [<!ELEMENT a {}b{}>]>", "(".repeat(200_000), ")".repeat(200_000));
    for prolog in [
        "<?xml  version = '1.1'\n encoding=\"utf-8\"\tstandalone='no' ?><?xml-stylesheet href='a:b'?><?p?>",
        "\n <?xml version='1.0'?>",
        "<!DOCTYPE p:a PUBLIC \"-//A//it's 1.0//EN\" 'a>b.dtd'[ ] >",
        "<!DOCTYPE a[<!----><!-- ] > ' --><?p ]>?><?q?>]>",
        "<!DOCTYPE a [<!ELEMENT a ( (b|c)+ , d? , (e,(f))* )?><!ELEMENT b EMPTY ><!ELEMENT c ANY>]>",
        "<!DOCTYPE a [<!ELEMENT a (#PCDATA)><!ELEMENT b (#PCDATA)*><!ELEMENT c ( #PCDATA | a | p:b )*>]>",
        "<!DOCTYPE a [<!NOTATION n PUBLIC 'p' ><!NOTATION m PUBLIC 'p' 's'><!ENTITY e SYSTEM 's' NDATA n >]>",
        "<!DOCTYPE a [<!ATTLIST a><!ATTLIST b i IDREFS #REQUIRED k ( 1 | x ) '1' n NOTATION (n|m) #FIXED 'n' >]>",
        "<!DOCTYPE a [<!ENTITY e '100&#37; &later; &lt; <'>]>",
        "<!DOCTYPE a SYSTEM 'a.dtd' [%elsewhere;]>",
        &deep,
    ] {
        assert_eq!(read(&format!("{prolog}<a/>")).as_deref(), Ok("<a/>"), "{prolog}");
    }
}

#[test]
fn what_an_unread_parameter_entity_may_override_is_not_applied() {
    let doctype = "<!DOCTYPE a [<!ENTITY early '1'><!ENTITY % p SYSTEM 'p.ent'>%p;\
                   <!ENTITY late '2'><!ATTLIST a k CDATA '&late;'>]>";
    assert_eq!(read(&format!("{doctype}<a>&early;</a>")).as_deref(), Ok("<a>1</a>"));
    assert_refused(read(&format!("{doctype}<a>&late;</a>")), "may be declared otherwise");
    let standalone = format!("<?xml version='1.0' standalone='yes'?>{doctype}<a>&late;</a>");
    assert_eq!(read(&standalone).as_deref(), Ok(r#"<a k="2">2</a>"#));
}
