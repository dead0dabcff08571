use quaq_calculus::source::Styling;

use super::*;

fn look_up(bytes: impl Into<Vec<u8>>, arguments: &str) -> String {
    let mut rules = rules(&format!("x = t({arguments});"), "");
    match Table::read("t.csv", bytes.into()) {
        Ok(table) => rules.functions.bind_table("t", Arc::new(table)),
        Err(report) => return report.to_string(),
    }
    outcome(&rules, Limits::default(), "x")
}

#[test]
fn tables_as_people_save_them_give_one_answer() {
    let plain = "article,price\nCafé,1234.50\nB,2\n";
    let utf_16 = [0xFEFF].into_iter().chain(plain.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    let texts = [
        plain,
        "\u{FEFF}article,price\r\nCafé,1234.50\r\nB,2",
        "article;price\nCafé;1234,50\nB;2,5\n",
        "article;price\nCafé;1.234,50\n",
        "article\tprice\nCafé\t1\u{A0}234,5\n",
        "article,price\nCafé,\"1,234.50\"\n",
        " article , price \n\n , \n \"Café\" , 1234.5 \n,\n",
        "Prices\n\narticle,price\nCafé,1234.5\n",
        "Prices, spring, 2024\narticle,price\nCafé,1234.5\n",
        "Prices, 2024\narticle;price\nCafé;1234,5\n",
        "sep=;\nPrices;;\n;article;price;\n;Café;1234,5;\n",
    ];
    for bytes in texts.map(Vec::from).into_iter().chain([utf_16, b"article,price\nCaf\xE9,1234.5\n".into()]) {
        assert_eq!(look_up(bytes.clone(), "'Café'"), "1234.5", "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn cells_are_what_they_spell() {
    for (text, arguments, value) in [
        ("k,v\n007,008\n7,1\n", "'007'", "\"008\""),
        ("k,v\n007,008\n7,1\n", "7.0", "1"),
        ("k,v\na,Yes\nb,FALSE\n", "'a'", "true"),
        ("k,v\nNorway,NO\nSweden,SE\n", "'Norway'", "\"NO\""),
        ("k,v\nNO,25\nSE,24\n", "'NO'", "25"),
        ("a,b,v\n1,yes,-0.5\n1,no,2\n", "1, true", "-0.5"),
        ("rate\n5\n", "", "5"),
        ("k,v\n1E5,2.350E+01\n", "'1E5'", "23.5"),
        ("k;v\na;-1,5E-03\n", "'a'", "-0.0015"),
        ("k,v\na,1.234\n", "'a'", "1.234"),
        ("k;v\na;1,234\n", "'a'", "1.234"),
        ("k;v\na;1.234\nb;2,5\n", "'a'", "1234"),
        ("k;v\na;1.234\nb;2.5\n", "'a'", "1.234"),
        ("k,v\na,\"x, \"\"y\"\"\"\n", "'a'", r#""x, \"y\"""#),
    ] {
        assert_eq!(look_up(text, arguments), value, "{text}");
    }
}

#[test]
fn a_doubtful_table_is_refused_with_its_line() {
    for (text, parts) in [
        ("k,v\na,1\n\nb,2\na,3\n", &["two rows", "t.csv:5:1", "2 | a,1"][..]),
        ("k;v\na;1.234\n", &["ambiguous", "t.csv:2"]),
        ("k,v\na,\"1,234\"\n", &["ambiguous", "t.csv:2"]),
        ("k,v\na,1,5\nb,2,5\nc,3,5\n", &["3 cells for 2 columns", "t.csv:2"]),
        ("k,v\na,1\nb\n", &["does not fit", "t.csv:3"]),
        ("k,v\na,\"1\nb,2\n", &["never closed", "t.csv:2"]),
        ("\n\n", &["empty"]),
        ("PK\x03\x04\0\0", &["CSV"]),
    ] {
        mentions(&look_up(text, "'a'"), parts);
    }
}

fn warnings(text: &str) -> String {
    Table::read("t.csv", text.into()).unwrap().warnings(Styling::Plain).collect()
}

#[test]
fn a_text_column_keeps_its_cells_and_is_matched_exactly() {
    for (text, arguments, outcome) in [
        ("k,v:text\na,3.10\n", "'a'", "\"3.10\""),
        ("k,v : Text\na,true\n", "'a'", "\"true\""),
        ("k:text,v\n1.1,1\n1.10,2.50\n", "'1.10'", "2.5"),
        ("k:text,v\n1.1,1\n1.10,2.50\n", "'1.1'", "1"),
        ("k:text,v\nNO,1\nno,2\n", "'no'", "2"),
        ("k:text,v\n007,1\n7,2\n", "7", "2"),
        ("k:text;v\n1.234;1.500\n2.5;0,5\n", "'1.234'", "1500"),
    ] {
        assert_eq!((look_up(text, arguments).as_str(), warnings(text).as_str()), (outcome, ""), "{text}");
    }
    mentions(&look_up("k:text,v\n1.10,a\n", "'1.1'"), &["no row"]);
    mentions(&look_up("k:text,v\n1.1,a\n1.10,b\n", "1.10"), &["no row", "how many zeros"]);
}

#[test]
fn keys_that_differ_only_as_text_are_text() {
    let text = "k,n,v\n1.1,5,a\n1.10,5,b\n";
    assert_eq!([look_up(text, "'1.1', 5.0"), look_up(text, "'1.10', '5'")], ["\"a\"", "\"b\""]);
    mentions(&warnings(text), &["read as text", "`1.10`", "t.csv:3"]);
    for text in ["k,v\n1.10,a\n1.10,b\n", "k:number,v\n1.1,a\n1.10,b\n", "price,v\n2.5,a\n2.50,b\n"] {
        mentions(&look_up(text, "1"), &["two rows"]);
    }
}

#[test]
fn a_code_that_changes_as_a_number_gets_a_warning() {
    for (text, cell) in [
        ("k,v\na,3.10\nb,3.1.2\n", "`3.10`"),
        ("k,v\na,2.0\nb,2.1-beta\n", "`2.0`"),
        ("k,v\na,+4930\nb,030\n", "`+4930`"),
        ("k,v\na,12E+3\nb,12F3\n", "`12E+3`"),
        ("k;v\na;1.234.567\nb;1.23.4\n", "`1.234.567`"),
        ("k,apiVersion\na,3.10\nb,3.9\n", "`3.10`"),
        ("k,v\n1.10,a\n1.2,b\n", "`1.10`"),
    ] {
        mentions(&warnings(text), &["warning", "t.csv:2", cell, ":text"]);
    }
}

#[test]
fn amounts_and_unchanged_codes_get_no_warning() {
    let prices = "k,v\nA1,23.50\nA2,n/a\nA3,-\nA4,\nA5,$5\nA6,6%\nA7,2.5\nA8,on request\nA9,1.0E+02\n";
    assert_eq!(look_up(prices, "'A1'"), "23.5");
    for text in [prices, "k,v\na,3.1\nb,3.1.2\nc,10\n", "weight,v\n0.50,a\n", "k:number,v:number\n1.10,3.10\n2,3.1.2\n"]
    {
        assert_eq!(warnings(text), "", "{text}");
    }
}

#[test]
fn a_million_rows_are_looked_up_by_index() {
    let rows: String = (1..=1_000_000).map(|key| format!("{key},{}\n", 2 * key)).collect();
    let mut rules = rules("f(n) = if n = 0 then 0 else t(10 * n) + f(n - 1); x = f(100000);", "");
    rules.functions.bind_table("t", Arc::new(Table::read("t.csv", format!("k,v\n{rows}").into()).unwrap()));
    assert_eq!(outcome(&rules, Limits::default(), "x"), "100001000000");
}
